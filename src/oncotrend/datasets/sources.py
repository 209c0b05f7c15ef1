"""The files that the chapters download."""

from oncotrend.datasets.registry import Source

_NAVARRE = "https://raw.githubusercontent.com/spatialstatisticsupna"
_PSPLINES = f"{_NAVARRE}/Flexible_Psplines_article/47cf77d2653403e394f030ad23fc20fa637bfa46/data"
_WHO = "https://cdn.who.int/media/docs/default-source/world-health-data-platform/mortality-raw-data"

BREAST = Source(
    "BreastCancer_ESP.txt",
    f"{_PSPLINES}/BreastCancer_ESP.txt",
    "09fd3af2cfa4721afbb234c1d729f7594706a6d207335c257d6c8cfe50571520",
)
PROVINCE_GRAPH = Source(
    "Esp_prov_nb.inla",
    f"{_PSPLINES}/Esp_prov_nb.inla",
    "ce6df8e078078ef14962b881a8d305f25e863f7bfe873be943e888dfd44491ce",
)
PROSTATE = Source(
    "ProstH.txt",
    f"{_NAVARRE}/ForecastingANOVA_Psplines_2012/8fb118bf1d963a8af77ac9c5be4cbe10a63eb309"
    "/R/Forecasting/Data/ProstH.txt",
    "301b77fd2ff2af0a91483ec7da79dbe9a49e15c85831da15dc6d07f65ec9b441",
)
WHO_POPULATION = Source("mort_pop.zip", f"{_WHO}/mort_pop.zip")
WHO_FILES = tuple(
    Source(f"morticd{part}.zip", f"{_WHO}/morticd{part}.zip")
    for part in ("07", "08", "09", *(f"10_part{number}" for number in range(1, 7)))
)
# Part 6 starts in 2021, after the last year of any publication.
WHO_DEATHS = WHO_FILES[:-2]  # until 2016
WHO_DEATHS_FROM_1990 = WHO_FILES[2:-1]  # until 2020
SPAIN = 4280  # in those files
# The Nordic rows of those files for cancers of the uterus. It is used where ONCOTREND_DATA has it.
WHO_NORDIC = Source("who-uterus-nordic.csv", "")
WHO_BREAST = Source("who-breast-spain.csv", "")  # likewise, as a long table of Spain's women
CBS_UTERUS = Source("cbs-uterus-netherlands.csv", "")  # likewise, from Statistics Netherlands
WHO_CREDIT = (
    "WHO supplied the original information only; the analyses, interpretations and conclusions "
    "here are not WHO's."
)
