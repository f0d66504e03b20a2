"""A layout and its figures as they are shown, in a notebook, on the terminal and in the report alike."""
