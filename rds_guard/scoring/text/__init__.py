"""From a reply to its blocks, sentences and terms."""
