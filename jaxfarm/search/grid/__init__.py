"""Searches over the cells of a grid, on bit boards."""
