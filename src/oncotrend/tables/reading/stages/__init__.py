"""From the records of one stratum to a grid of counts and person-years."""
