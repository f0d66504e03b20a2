"""The case format: validated plain data, without JAX. Each description becomes a comment in a written case."""
