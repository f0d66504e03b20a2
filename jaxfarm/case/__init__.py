"""A case, and how its models are built from a validated spec."""
