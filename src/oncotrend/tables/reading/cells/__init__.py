"""What the text of one cell means: a heading, a unit or a number."""
