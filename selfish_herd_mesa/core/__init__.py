"""The model's infrastructure: the agent index, step transactions, and the adapter for Mesa."""
