"""Etxeberria et al.: forecasts of prostate cancer in Spain's provinces."""
