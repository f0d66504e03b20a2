"""The wind climate, and the flow cases that it is binned into."""
