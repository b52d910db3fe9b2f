"""The kinds of direct answer. Each has a reader, and a comparison of two readings."""
