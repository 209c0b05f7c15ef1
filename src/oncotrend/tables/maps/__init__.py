"""Reads maps and lists of neighbours, and matches their areas to a table's."""
