"""Checks of a grid of numbers, which apply whatever layout it came in."""
