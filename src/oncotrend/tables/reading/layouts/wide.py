"""Layouts whose headings join two things: `N40_44`, `1985-89 events`, `Female population`."""

import re
from collections import Counter
from dataclasses import replace

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables.labels import folded, listing
from oncotrend.tables.reading.cells import names
from oncotrend.tables.reading.cells.numbers import looks_numeric
from oncotrend.tables.reading.formats.sheet import Sheet
from oncotrend.tables.reading.layouts.data_rows import body
from oncotrend.tables.reading.layouts.strays import is_sum_heading, strays
from oncotrend.tables.reading.options import Options
from oncotrend.tables.reading.records import VALUES, Records, find_roles, melt
from oncotrend.tables.spans import is_total, is_unknown, parse_age, parse_period, spaced

_LETTERS = {"n": "deaths", "d": "deaths", "p": "population"}
_QUANTITIES = (*VALUES, names.NOT_COUNTS)
_SPAN = r"(?:<|under[ _]?|lt_?)?\d[\d\s_.+–-]*"
_SPAN += r"(?:(?:to|plus|and|or|over|older|above|years?|yrs)[\d\s_]*)*"
_SPAN += r"(?:p(?![a-z]))?|unk(?:nown)?|not[ _]?(?:stated|known)"


def _quantity(stem: str) -> str | None:
    role = _LETTERS.get(folded(stem)) or names.role_of(stem)
    return role if role in _QUANTITIES else None


def _without_sex(heading: str) -> tuple[str, str]:
    """Split a heading such as `Female population` into its other words and its sex, or ""."""
    words = re.findall(r"[(\[].*[)\]]|[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", heading))
    if len(heading) > 1 and names.sex_of(heading):
        return "", heading
    sexes = [w for w in words if names.sex_of(w.strip("()[]")) or w.lower() == "m"]
    if len(sexes) != 1 or len(words) < 2:
        return heading, ""
    return " ".join(word for word in words if word != sexes[0]), sexes[0].strip("()[]")


def _melted(
    frame: pd.DataFrame, columns: dict[tuple[str, ...], str], keys: list[str], source: str
) -> tuple[pd.DataFrame, dict[str, list[str]]]:
    """Return the long cells and the roles of their value columns.

    `columns` holds the old heading for each quantity and its labels. `keys` name the labels.
    """
    stems = list(dict.fromkeys(stem for stem, *_ in columns))
    labels = list(dict.fromkeys(tuple(rest) for _, *rest in columns))
    old = {s or "value": [columns.get((s, *label), "") for label in labels] for s in stems}
    if clash := {*old, *keys} & set(frame.columns.drop(list(columns.values()))):
        frame = frame.rename(columns={heading: f"{heading}, all together" for heading in clash})
    if any("" in headings for headings in old.values()):
        frame = frame.assign(**{"": ""})
    roles: dict[str, list[str]] = {}
    for stem in old:
        roles.setdefault(_quantity(stem) or "value", []).append(stem)
    if len(roles.get("value", [])) > 1:
        raise InputError(
            f"{source}: cannot tell what the columns that start or end with "
            f"{listing(roles['value'])} hold. Call them deaths or population."
        )
    by_key = {key: [label[k] for label in labels] for k, key in enumerate(keys)}
    return melt(frame, by_key, **old), roles


def by_sex(sheet: Sheet, at: int, roles: dict[str, list[str]]) -> Records | None:
    """Return the records of a table with a column for each sex, if row `at` heads one."""
    taken = {heading for role in roles if role != names.NOT_COUNTS for heading in roles[role]}
    bracketed = [h for role in VALUES for h in roles.get(role, []) if _without_sex(h)[1]]
    if set(VALUES) & set(roles) and len(bracketed) < 2:
        return None
    parts = {h: _without_sex(h) for h in sheet.rows[at] if h not in taken or h in bracketed}
    columns: dict[tuple[str, ...], str] = {
        (stem, sex): heading
        for heading, (stem, sex) in parts.items()
        if sex and (not stem or _quantity(stem))
    }
    if not columns:
        return None
    frame = body(sheet, at)
    roles = {role: headings for role, headings in roles.items() if role not in VALUES}
    if all(names.sex_of(sex) == "both" for _, sex in columns):  # a column called Total
        for (stem, _), heading in columns.items():
            roles.setdefault(_quantity(stem) or "value", []).append(heading)
        return Records(sheet.source, "a long table", frame, roles)
    cells, values = _melted(frame, columns, ["sex"], sheet.source)
    layout = "a table with a column for each sex"
    return Records(sheet.source, layout, cells, roles | values | {"sex": ["sex"]})


def _stem_and_span(heading: str) -> tuple[str, str] | None:
    """Split a heading such as `N40_44` into its word and its age group or period."""
    for pattern in (
        rf"(?P<stem>\D+?)[\s_.:-]*(?P<span>{_SPAN})",
        rf"(?P<span>{_SPAN})[\s_.:-]*(?P<stem>[^\W\d_].*)",
    ):
        if match := re.fullmatch(pattern, heading[:100], re.IGNORECASE):
            span = re.sub(r"(?i)^lt_?", "<", match["span"]).strip(" -")
            span = re.sub(r"\.$", "+", re.sub(r"(?<=\d)\.(?=\d)", "-", span))  # as R mangles them
            if _is_packed(span):
                span = re.sub(r"^(\d[05])(\d[49])$", r"\1-\2", span)
            if span[:3].lower() == "not":
                span = spaced(span)
            if is_unknown(span) or parse_age(span) or parse_period(span, 1900):
                return _without_age(match["stem"]), span
    return None


def _without_age(stem: str) -> str:
    ending = r"[ _]*(?:(?<![A-Za-z])(?i:aged?)|(?<=[a-z])Aged?)$"
    return re.sub(ending, "", stem.strip("_ "))


def _totals_among(headings: list[str], stems: list[str]) -> dict[str, tuple[str, str]]:
    """Return the headings such as `CasesAllAges` or `Total`, each with its stem."""
    counts = [stem for stem in stems if _quantity(stem) != names.NOT_COUNTS]
    totals: dict[str, str] = {}  # by stem
    for heading in headings:
        for stem in counts:
            rest = heading.removeprefix(stem) if heading.startswith(stem) else ""
            rest = rest or (heading.removesuffix(stem) if heading.endswith(stem) else "")
            if len(counts) == 1 and not rest:
                rest = heading
            if is_sum_heading(rest.strip("_ .")):
                totals.setdefault(stem, heading)
    return {heading: (stem, "Total") for stem, heading in totals.items()}


def _is_packed(span: str) -> bool:
    """Whether four digits are an age group, as in 4044."""
    return len(span) == 4 and span.isdecimal() and int(span[2:]) == int(span[:2]) + 4 != 24


def by_span(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Return the records of a table whose headings join a word and an age group or a period."""
    header = sheet.rows[at]
    plain = [h for h in header if parse_age(h) or parse_period(h, 1900)]
    parts = {h: split for h in header if h not in plain and (split := _stem_and_span(h))}
    stem_counts = Counter(stem for stem, _ in parts.values())
    parts = {heading: part for heading, part in parts.items() if stem_counts[part[0]] > 1}
    if len(parts) <= max(len(plain), 1):
        return None
    # N85+ passes for an age by itself, too.
    parts |= {h: split for h in plain if (split := _stem_and_span(h)) and stem_counts[split[0]] > 1}
    spans = {span for _, span in parts.values() if not is_unknown(span)}
    roles = find_roles([h for h in header if h not in parts], options)
    dated = all(parse_period(span, 1900) and re.match(r"\d{4}", span) for span in spans)
    kind = "period" if dated else "age"
    if {kind, f"{'year' if dated else 'age'}_from"} & set(roles):
        return None
    frame = body(sheet, at)
    if not dated and not {"period", "year_from"} & set(roles):
        return None
    if dated and not {"age", "age_from", "area"} & set(roles) and frame.columns[0] not in parts:
        row_labels = [label for label in frame.iloc[:, 0].unique() if not is_total(label)]
        roles["age" if all(map(parse_age, row_labels)) else "area"] = [frame.columns[0]]
    stems = list(dict.fromkeys(stem for stem, _ in parts.values()))
    parts |= _totals_among([heading for heading in frame if heading not in parts], stems)
    for heading in strays(frame, list(parts), roles, kind):
        starts = [stem for stem in stems if heading.startswith(stem)] or stems[:1]
        parts[heading] = max(starts, key=len), heading
    columns: dict[tuple[str, ...], str] = {}
    for heading, (stem, span) in parts.items():
        stem, sex = ("", stem) if stem.lower() in ("m", "f") else _without_sex(stem)
        columns[stem, span, sex] = heading
    keys = [f"{kind} heading"]
    if any(sex for _, _, sex in columns):
        keys.append("sex")
    cells, values = _melted(frame, columns, keys, sheet.source)
    roles = {role: c for role, c in roles.items() if role not in _QUANTITIES}
    roles |= values | {kind: keys[:1]}
    if "sex" in keys:
        roles["sex"] = ["sex"]
    return Records(sheet.source, f"a table with a column for each {kind}", cells, roles)


def under_two_headers(sheet: Sheet, at: int, options: Options) -> Records | None:
    """Return the records of a table with years or sexes in merged cells above its headings."""
    if at + 2 >= len(sheet.rows):
        return None
    upper, lower = sheet.rows[at : at + 2]
    lower_headings = [h for h in lower if _quantity(h) or (len(h) > 1 and names.sex_of(h))]
    if (
        len(lower_headings) < 4
        or len(set(lower_headings)) == len(lower_headings)
        or any(map(looks_numeric, lower))
    ):
        return None
    joined = []
    above = ""
    for k, heading in enumerate(lower):
        upper_cell = upper[k] if k < len(upper) else ""
        above = upper_cell or above
        joined.append(f"{above} {heading}" if heading in lower_headings else heading or upper_cell)
    sheet = replace(sheet, rows=[*sheet.rows[: at + 1], joined, *sheet.rows[at + 2 :]])
    return by_span(sheet, at + 1, options) or by_sex(sheet, at + 1, find_roles(joined, options))
