"""Readers of wind. Each gives the keys of the `wind` section that its files hold."""
