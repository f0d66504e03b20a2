"""Evaluators: each picks the fastest kernel that is valid for a case, and returns a `Score`."""
