"""One package for each chapter: its options, results and sections, and its publication."""
