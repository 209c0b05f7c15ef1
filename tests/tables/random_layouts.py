"""Writes one known table in a layout and in spellings that a seeded generator draws."""

import csv
import io

import numpy as np
import pandas as pd

SEXES = [("Female", "Male"), ("Women", "Men"), ("weiblich", "männlich"), ("Mujeres", "Hombres")]
# A closed group from its first age, its last and the next; the open group; all ages; unknown
AGES = [
    ("{0}-{1}", "{0}+", "Total", "Unknown"),
    ("{0} to {1} years", "{0} years and over", "All ages", "Not stated"),
    ("[{0}-{1}]", "[{0}+]", "[All]", "[Unknown]"),
    ("{0} bis unter {2} Jahre", "{0} Jahre und mehr", "Insgesamt", "Alter unbekannt"),
    ("De {0} a {1} años", "{0} y más años", "Todas las edades", "No consta"),
    ("{0} tot {2} jaar", "{0} jaar of ouder", "Totaal", "onbekend"),
    ("Age_{0}_to_{1}", "Age_{0}+", "Total", "Age_Unknown"),
    ("Age{0}To{1}", "Age{0}AndOver", "AllAges", "AgeUnknown"),
    ("{0}～{1}歳", "{0}歳以上", "総数", "不詳"),  # noqa: RUF001
    ("Age at time of death, {0} to {1} years", "Age, {0} years and over", "Age, all ages", "?"),
    ("{0}-{1}", "{0} and the rest", "Everybody", "Other"),  # which cannot be read
]
YEARS = [
    "{}",
    "{}",
    "{}-01-01",
    "31.12.{}",
    "1 July {}",
    "1 de julio de {}",
    "{}JJ00",
    "{} [note 1]",
]
HEADINGS = {
    "sex": ["sex", "Geschlecht", "S", ""],
    "age": ["age", "Age group", "AG", ""],
    "year": ["year", "Periodo", "T", ""],
    "value": ["deaths", "Value", "Number", "Total"],
}


def known_table(rng):
    """Deaths of two sexes, and the women's population."""
    starts = range(int(rng.choice([0, 40])), 90, 5)
    index = pd.MultiIndex.from_product([[0, 1], starts, range(2011, 2015)])
    rows = index.to_frame(index=False, name=["sex", "start", "year"])
    rows["population"] = 400_000 - 3000 * rows["start"] + rng.integers(0, 2000, len(rows))
    rate = rng.choice([2e-5, 1e-3]) * np.exp(0.05 * (rows["start"] - 50))
    return rows.assign(deaths=rng.poisson(rows["population"] * rate))


def _pick(rng, choices):
    return choices[rng.integers(len(choices))]


def _labelled(rng, table):
    closed, top, total, unknown = _pick(rng, AGES)
    ages = [(top if a == 85 else closed).format(a, a + 4, a + 5) for a in table["start"]]
    rows = table.assign(age=ages, value=table["deaths"])[["sex", "age", "year", "value"]]
    margins = rows[["sex", "year"]].drop_duplicates()
    if rng.random() < 0.4:
        rows = pd.concat(
            [rows, margins.assign(age=unknown, value=rng.integers(0, 4, len(margins)))]
        )
    if rng.random() < 0.5:
        sums = rows.groupby(["sex", "year"], as_index=False)["value"].sum().assign(age=total)
        rows = pd.concat([sums, rows] if rng.random() < 0.5 else [rows, sums])
    return rows.assign(
        sex=rows["sex"].map(dict(enumerate(_pick(rng, SEXES)))),
        year=rows["year"].map(_pick(rng, YEARS).format),
        value=rows["value"].map(_pick(rng, ["{}", "{}", "{:,}", "{:.6E}"]).format),
    )


def _merged(keys):
    """Leave each label empty where it and those before it repeat the row above."""
    return [
        ["" if k and key[: j + 1] == keys[k - 1][: j + 1] else x for j, x in enumerate(key)]
        for k, key in enumerate(keys)
    ]


def _grid(rng, rows):
    order = list(rng.permutation(["sex", "age", "year"]))
    down, across = np.split(order, [rng.integers(1, 4)])
    names = {name: _pick(rng, choices) for name, choices in HEADINGS.items()}
    values = rows.set_index(order)["value"].to_dict()
    levels = {name: rows[name].unique() for name in order}
    stubs = list(pd.MultiIndex.from_product([levels[name] for name in down]))
    columns = [()]
    header = [[names["value"]]]
    if across.size:
        columns = list(pd.MultiIndex.from_product([levels[name] for name in across]))
        header = list(map(list, zip(*_pick(rng, [_merged, list])(columns), strict=True)))
    style = _pick(rng, ["repeated", "repeated", "merged", "sections"])
    width = 1 if style == "sections" else len(down)
    lines = [[""] * width + row for row in header]
    lines[-1][:width] = [names[name] for name in down[-width:]]
    for stub, shown in zip(stubs, _merged(stubs), strict=True):
        if style == "sections":
            lines += [[label] + [""] * len(columns) for label in shown[:-1] if label]
        labels = {"repeated": stub, "merged": shown, "sections": stub[-1:]}[style]
        lines.append([*labels, *(values[*stub, *column] for column in columns)])
    return lines


def random_text(rng, table):
    """The table's deaths as the text of a file."""
    lines = _grid(rng, _labelled(rng, table))
    if rng.random() < 0.4:
        lines = [["Deaths by age and sex"], ["Made-up numbers"], [], *lines]
    if rng.random() < 0.4:
        lines += [[], ["Footnotes"], ["1", "A made-up remark."], ["Source: nobody"]]
    text = io.StringIO()
    csv.writer(text, delimiter=_pick(rng, ",;\t")).writerows(lines)
    return text.getvalue()
