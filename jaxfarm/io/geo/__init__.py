"""Layouts and sites. A reader leaves coordinates as they are, and names their system under the key ``crs``."""
