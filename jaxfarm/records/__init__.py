"""From labelled channels to a wind, in the same way for every format. Nothing here opens a file."""
