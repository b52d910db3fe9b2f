"""Offline tools: record a model's replies, grade them, compare scores, and calibrate."""
