"""What the gate tells its operator: audit lines and metrics. Never anything personal."""
