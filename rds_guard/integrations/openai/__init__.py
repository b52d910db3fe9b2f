"""The guard for the OpenAI SDK."""
