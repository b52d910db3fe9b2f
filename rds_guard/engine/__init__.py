"""Sampling, scoring and the decision, for any kind of model."""
