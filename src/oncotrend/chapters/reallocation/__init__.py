"""The chapter on reallocating ill-defined causes of death."""
