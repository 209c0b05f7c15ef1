"""Real Danish counts, saved with the faults that a registry's export often has."""

from pathlib import Path

import pandas as pd

from oncotrend.atomic import replacing_file
from oncotrend.locations import ASSETS


def messy_file(path: Path) -> None:
    """Write testis cancer at ages 15–64 until 1986, with the population until 1996."""
    rows = pd.read_csv(ASSETS / "data" / "denmark-testis.csv").query("15 <= age_from < 65")
    rows = rows[rows["year"] >= 1947].assign(start=lambda t: 1947 + (t["year"] - 1947) // 5 * 5)
    lines = [
        "Testis cancer, new cases",
        "Denmark, men",
        "Period;Age;Cases;Person-years (thousands)",
    ]
    for start in rows["start"].unique():
        by_age = rows[rows["start"] == start].groupby("age_from")[["cases", "person_years"]].sum()
        by_age.index = pd.Index([f"{age}–{age + 4} år" for age in by_age.index])
        by_age.loc["Total"] = by_age.sum()
        for age, (cases, person_years) in by_age.iterrows():
            count = str(cases) if start < 1987 else ""
            thousands = f"{person_years / 1000:.3f}"
            lines.append(f"{start}-{start + 4};{age};{count};{thousands.replace('.', ',')}")
    with replacing_file(path) as scratch:
        scratch.write_bytes("\r\n".join([*lines, ""]).encode("cp1252"))
