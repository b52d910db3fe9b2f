"""The passages as evidence: what the model was shown and didn't write."""
