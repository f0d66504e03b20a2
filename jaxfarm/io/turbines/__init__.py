"""Readers of turbines. Each gives the keys of a `turbine` section."""
