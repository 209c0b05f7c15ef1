"""What the chapters with maps share: `atlas`, `forecast` and `age-space-time`."""
