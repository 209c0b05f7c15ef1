"""The provinces and the years that the paper singles out."""

import math

HORIZON = 3
ORIGINS = {"full": list(range(1992, 2008)), "quick": [1995, 2005]}  # of the back-test, by profile
FIRST_TESTED_YEAR = 1995
DROPPED_YEARS = (2006, 2007)  # the paper's fits were unstable for these

LUGO = "27"
MALAGA = "29"
VALLADOLID = "47"
SHOWN = (LUGO, MALAGA, VALLADOLID, "28", "08", "31")  # and Madrid, Barcelona and Navarra
SWAPPED = ["25", "26"]  # Lleida and La Rioja: each has the other's risk in the printed table
LAST_DIGIT = 0.01  # of a printed risk


def time_intervals(years: int) -> int:
    """Return the number of intervals between the knots in time, for a fit to so many years.

    A comment in the authors' program takes a quarter of the years, rounded up. The program itself
    has 8 for all 34 years.
    """
    return min(math.ceil(years / 4), 8)
