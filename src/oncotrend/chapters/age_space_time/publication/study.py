"""The provinces and the ages that the paper singles out."""

MADRID = "28"
NAVARRA = "31"
HUELVA = "21"
SHOWN = {"Madrid": MADRID, "Navarra": NAVARRA, "Huelva": HUELVA}
GALICIA = ["15", "27", "32", "36"]
MAPPED_AGES = (2, 9)  # the positions of 45–49 and 80–84
BEST_MODEL = "M9-SI"
