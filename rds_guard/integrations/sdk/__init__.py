"""What the OpenAI and Anthropic SDKs have in common. It imports neither."""
