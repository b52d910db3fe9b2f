"""The guard for the Anthropic SDK."""
