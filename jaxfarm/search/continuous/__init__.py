"""Searches that move turbines anywhere in a site."""
