"""Draw the samples and the peers' replies, and learn what a server accepts."""
