"""The chapter `joinpoint`: when a trend turned, and how fast the rate changed."""
