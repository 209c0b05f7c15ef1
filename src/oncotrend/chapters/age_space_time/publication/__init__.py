"""Goicoa et al.: breast cancer mortality in Spain by province, age and year."""
