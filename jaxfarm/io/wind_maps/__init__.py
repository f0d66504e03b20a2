"""Winds that vary over the site: their readers, and the file in which a case keeps one."""
