"""The proxy behind `rds-guard serve`. It needs the `serve` extra."""
