"""Thin adapters between the engine and each library: a `Sampler` and a `ReplyBuilder` each."""
