"""Searches that see a layout only through a mode's genes, and so work in every mode."""
