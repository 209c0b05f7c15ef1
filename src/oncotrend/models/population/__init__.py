"""The future population: projected from its own past, and aligned where two sources meet."""
