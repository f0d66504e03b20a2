"""Optimisers, one a file, and the runner that drives them all."""
