"""The default model for projections: trends by period, age and cohort that fade with time."""
