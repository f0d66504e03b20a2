"""Other programs' descriptions of a whole plant. Each can be a case, or give one part of one."""
