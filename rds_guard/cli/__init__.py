"""The `rds-guard` command. Each command imports its heavy parts only when it runs."""
