"""The hot loops of jaxfarm, on plain arrays. Internal: it knows nothing of cases, files or units."""
