"""The chapter `age-space-time`: rates smoothed over age, space and time."""
