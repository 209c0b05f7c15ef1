"""The layout with a row for each case, as a registry holds its data."""

import datetime
import re

import numpy as np
import pandas as pd

from oncotrend.errors import InputError, Question
from oncotrend.tables.reading.cells.names import NOT_COUNTS, heading_key, role_of
from oncotrend.tables.reading.cells.numbers import EXACT, looks_numeric
from oncotrend.tables.reading.file_rows import place
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import VALUES, Records, find_roles, relabelled
from oncotrend.tables.spans import calendar_day

_BIRTH = re.compile(r".*(birth|\bdob\b|nacimiento|naissance|geboorte|geburt).*")
_DATE = re.compile(r".*(date|fecha|datum|\bdo[dx]\b).*")
_FOLLOW_UP = re.compile(r".*(last|follow|contact|exit|treat|surgery|extract).*")
_PERSON = re.compile(r"(.* )?(id|record|patient|person|case (no|number)|tumou?r (no|number))")
_COUNT = re.compile(r"(.* )?(n|freq\w*|weights?|total|num\w*|count\w?|cases|deaths|tumou?rs)")
_SERIAL = r"[1-5]\d{4}"
_DAY_FIRST = r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})"


def _day_of_serial(text: str) -> str:
    """Return the date that a spreadsheet's count of days stands for."""
    return str(datetime.date(1899, 12, 30) + datetime.timedelta(int(text)))


def _as_iso_dates(texts: pd.Series) -> pd.Series:
    """Return the dates in words or as counts of days like 2019-03-27, and others as they are."""
    are_serials = bool(texts.iloc[:1000].str.fullmatch(_SERIAL).any())

    def converted(text: str) -> str:
        if are_serials and re.fullmatch(r"\d{1,5}", text):
            return _day_of_serial(text)
        if re.search(r"[^\W\d]{3}", text) and (day := calendar_day(text)):
            return "{:04d}-{:02d}-{:02d}".format(*day)
        return text

    return relabelled(texts, converted)


def _year(text: str) -> str:
    if re.fullmatch(_SERIAL, text):
        return _day_of_serial(text)[:4]
    year = re.search(r"(?<!\d)(1[89]|2[01])\d\d(?=(\d{4}|\d\d)?(?!\d))", text)
    return year[0] if year else text


def _whole_age(text: str) -> str:
    return re.sub(r"^(\d+)[.,]\d+$", r"\1", text.removesuffix(EXACT)) or "unknown"


def _dates(cells: pd.DataFrame, columns: list[str], source: str) -> list[pd.Series]:
    parts = pd.concat([cells[c] for c in columns]).str.extract(_DAY_FIRST).dropna().astype(int)
    day_first, month_first = (bool((parts[k] > 12).any()) for k in (0, 1))
    if len(parts) and day_first == month_first:
        raise InputError(
            f"{place(source, parts.index[0])}: it is ambiguous whether dates give the day or the "
            "month first. Write them like 2019-03-27, or add a column of ages."
        )
    return [
        pd.to_datetime(_as_iso_dates(cells[c]), errors="coerce", format="mixed", dayfirst=day_first)
        for c in columns
    ]


def _completed_years(cells: pd.DataFrame, birth: str, event: str, source: str) -> pd.Series:
    birth_day, event_day = (
        date.dt.year * 10_000 + date.dt.month * 100 + date.dt.day
        for date in _dates(cells, [birth, event], source)
    )
    if (early := event_day < birth_day).any():
        raise InputError(f"{place(source, early.idxmax())}: {event} is before {birth}.")
    return ((event_day - birth_day) // 10_000).astype("Int64").astype("str").fillna("unknown")


def _are_cases(cells: pd.DataFrame, age: str, date_column: str) -> bool:
    """Whether rows are people, and not cells whose count has a heading that is not known."""
    keys = list(map(heading_key, cells))
    if cells[date_column].str.replace(r"\d{4}", "", n=1, regex=True).nunique() > 4:
        return True
    without_role = (
        c for c, key in zip(cells, keys, strict=True) if not (role_of(c) or _PERSON.fullmatch(key))
    )
    if not any(
        cells[c].iloc[:50].map(looks_numeric).any()
        for c in without_role
        if c not in (age, date_column)
    ):
        return True  # no column could be a count
    sizes = cells.groupby([age, date_column]).size()
    if any(_COUNT.fullmatch(k) and not _PERSON.fullmatch(k) for k in keys) or sizes.nunique() < 3:
        return False
    return any(map(_PERSON.fullmatch, keys)) or cells.duplicated().mean() > 0.01


def _case_notes(cells: pd.DataFrame, dates: pd.Series, years: pd.Series) -> list[str]:
    """Return notes on people with several rows, and on a last year that may not be complete."""
    notes = []
    person = next((heading for heading in cells if _PERSON.fullmatch(heading_key(heading))), None)
    if person and 0 < (repeats := int(cells[person].duplicated().sum())) < len(cells) / 2:
        notes.append(f"{repeats:,} rows repeat an earlier row's {person}, and were counted too.")
    months = dates[years == years.max()].str.extract(r"^\d{4}-(\d\d)-")[0].dropna()
    if len(months) >= 30 and months.max() < "11":
        notes.append(
            f"The cases of {years.max()} end in month {months.max()}. If that year is not "
            "complete, leave it out with --years."
        )
    return notes


def case_listing(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Return the records of a listing of cases with its header in row `at`, if it is one."""
    header = sheet.rows[at]
    is_declared = options.columns.get("deaths") == "rows"
    roles = find_roles(header, options)
    value_roles = set(VALUES) & set(roles)
    if value_roles and (not is_declared or "deaths" not in value_roles):
        return None
    keys = {heading: heading_key(heading) for heading in header}
    births = [h for h, key in keys.items() if _BIRTH.fullmatch(key) and "year" not in key]
    dates = [
        h
        for h, key in keys.items()
        if _DATE.fullmatch(key) and not (_BIRTH.fullmatch(key) or _FOLLOW_UP.fullmatch(key))
    ]
    time_columns = roles.get("period") or dates
    if not time_columns or not (roles.get("age") or births):
        return None
    cells, source = body(sheet, at), sheet.source
    if not is_declared and NOT_COUNTS in roles:
        return None
    age_column = (roles.get("age") or births)[0]
    if not is_declared and not _are_cases(cells, age_column, time_columns[0]):
        return None
    if len(time_columns) > 1:
        advice = f"Name one with --column 'period={time_columns[0]}'."
        raise InputError(
            f"{source}: {time_columns[0]} and {time_columns[1]} could each date the cases.",
            Question("columns", source, "period", tuple(time_columns), advice=advice),
        )
    notes = [f"Each of the {len(cells):,} rows of {source} was counted as one case."]
    if "age" not in roles:
        if not dates:
            return None
        event = time_columns[0] if time_columns[0] in dates else dates[0]
        cells["age"] = _completed_years(cells, births[0], event, source)
        roles |= {"age": ["age"], "dates": [births[0], event]}
        notes.append(f"Ages were worked out from {births[0]} and {event}.")
    years = relabelled(cells[time_columns[0]], _year)
    notes += _case_notes(cells, cells[time_columns[0]], years)
    cells = cells.assign(
        **{age: relabelled(cells[age], _whole_age) for age in roles["age"]},
        **{time_columns[0]: years, "one case": pd.array(np.full(len(cells), "1"), dtype="str")},
    )
    roles = {role: c for role, c in roles.items() if role not in (*VALUES, NOT_COUNTS)}
    roles |= {"period": time_columns, "deaths": ["one case"]}
    return Records(source, "a listing of cases", cells, roles, notes, cases=True)
