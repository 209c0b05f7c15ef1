"""The chapter on age-period-cohort projections."""
