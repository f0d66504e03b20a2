"""What a search moves. A `Space` turns its variables into a layout, and keeps that within the constraints."""
