"""The verdict and its notes, the log and telemetry."""
