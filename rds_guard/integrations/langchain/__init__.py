"""The guard for LangChain models, chains and agents."""
