"""Thin shells that connect the engine to each kind of model."""
