"""The chapter on individual and aggregated data together."""
