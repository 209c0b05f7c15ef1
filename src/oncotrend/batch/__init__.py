"""Many strata at once: fitting them side by side, their sums, and their overview."""
