"""Labels of ages and periods, as people and spreadsheets write them."""

import re
from collections.abc import Collection
from functools import lru_cache
from itertools import takewhile
from typing import Any, NamedTuple

from oncotrend.errors import InputError
from oncotrend.tables.bands import Band
from oncotrend.tables.labels import folded

OLDEST = 130
YEARS = range(1700, 2300)

_TOTAL = re.compile(
    r"(grand |sub ?)?(totals?|totales|totaal|totaux|sum|suma|somme|ensemble|overall)\b.*|.* total"
    r"|insgesamt|zusammen|totalt|totale|yhteensa|alle altersgruppen|all_ages"
    r"|(all|tous|toutes|todas|todos|alle)( (les |las |los )?"
    r"(ages?|years?|edades|anos|annees|leeftijden|jaren|age groups|areas|regions))?"
    r"|age.?standardi[sz]ed|gesamt|i alt|alle aldre|samtliga( aldrar)?|tutte le eta|razem"
    r"|ogołem|celkem|ukupno|osszesen|kokku|総数|合計|合计|总计"
)
_UNKNOWN = re.compile(
    r".*\b(unknown|unk|not stated|not known|unspecified|missing|desconocid[ao]|no consta|"
    r"no especificad[ao]|inconnue?|non precisee?|onbekend|unbekannt|okand|ukjent|ignorad[ao])\b.*"
    r"|.*不詳|ns|na|n/a|\?|99[789]|9999|888|-[19]|-99"
)
_UNITS = re.compile(
    r"(?<![a-z])(years?|yrs?|y|ages?|aged|old|of age|anos?|edad|ans?"
    r"|jaar|jaren|jr|leeftijd|from|de|du|van|jahr(en?|ige)?|von|ar|anni)(?![a-z])\.?"
)
_OPEN = re.compile(
    r"\+|>=|≥|\binf\b|\b(over|older|above|plus|more|up|mas|mayor(es)?|ouder|meer|hoger|mehr"
    r"|alter|eldre|aldre|oltre|piu|mais)\b"
)
_UNDER = re.compile(r"<|\b(under|less than|below|menos|menor(es)?|moins|onder|jonger dan|unter)\b")
_RANGE = re.compile(
    r"([\[(]?)(\d+) ?(?:-+|to|t|a|tot en met|t/m|tot|bis|,|;|_|/| )"
    r" ?(under|unter|less than|menos|moins|<)? ?(\d+)([\])\[]?)"
)
_INFANTS = {
    "early neonatal": (0, 7),
    "late neonatal": (7, 28),
    "neonatal": (0, 28),
    "post neonatal": (28, 365),
    "postneonatal": (28, 365),
}
_PROVISIONAL = re.compile(r"(?i)(?<=\d) ?(\((p|prov[^)]*|prel[^)]*)\)|p|provisional|\*+)$")
_FOOTNOTE_MARK = re.compile(r"(?i)[¹²³⁰⁴-⁹†‡]+| ?\[(note|footnote) ?\d+\]")
# The words that an age may have when it is written without spaces, as in Age90AndOver
_AGE_WORDS = re.compile(r"(?i)\d+|ages?|aged|years?|yrs?|y|to|and|or|over|older|plus|under|above")
_FIRST_YEAR = re.compile(
    r"((in|on) )?(the )?(1st|first) year( of life)?|infants?|under one( year)?"
)
_NAMED_YEAR = re.compile(r"(?:mid[- ]?)?(\d{4})(?:jj00|年度?| \((?:r|revised|final)\))?")
_SIGNS = {"lt": "<", "le": "<=", "ge": ">=", "gt": ">"}
_MONTHS = (
    "jan|ene", "feb|fev", "mar|mrt", "apr|abr|avr", "may|mai|mei", "jun|juin",
    "jul|juil", "aug|ago|aou", "sep", "oct|okt", "nov", "dec|dic|dez",
)  # fmt: skip


class Label(NamedTuple):
    """A band, and whether it was written as one bare number, whose width the others must tell."""

    band: Band
    bare: bool = False


def spaced(text: str) -> str:
    """Return `Age5To9` or `Age_5_to_9` as `Age 5 To 9`."""
    joints = r"_|(?<=[a-z])(?=[A-Z\d])|(?<=[A-Z\d])(?=[A-Z][a-z])|(?<=\d)(?=[A-Za-z])"
    return " ".join(re.sub(joints, " ", text).split())


def _unwrapped(text: str) -> str:
    """Return a label without footnote marks, brackets around it all, or a prefix such as `Age,`."""
    text = _FOOTNOTE_MARK.sub("", text)
    text = re.sub(r"^\[([^\[\]]*)\]$", r"\1", text)
    return re.sub(r"(?i)^age\b[a-z ]*[,:] ", "", text)


@lru_cache(65536)
def is_total(text: str) -> bool:
    """Whether a label stands for the sum of the others."""
    if _TOTAL.fullmatch(folded(_unwrapped(text)).rstrip(":")):
        return True
    return bool(re.fullmatch(r"(?i)age[ _]?(all|total)|all[ _]?ages?", text))


@lru_cache(65536)
def is_unknown(text: str) -> bool:
    """Whether a label says that the age or the area is not known."""
    return bool(_UNKNOWN.fullmatch(folded(spaced(_unwrapped(text)))))


def is_provisional(period: str) -> bool:
    return bool(_PROVISIONAL.search(period)) and not period.endswith("*")


def whole_number(text: str) -> str:
    """Return `40.0` or `4.0E+01` as `40`. Other text is not changed."""
    if re.fullmatch(r"\d(\.\d+)?[eE]\+?0?\d", text) and float(text).is_integer():
        return str(int(float(text)))
    return re.sub(r"^(\d+)[.,]0+$", r"\1", text)


def whole_year(text: str) -> str:
    """As `whole_number`, and without the thousands mark that a spreadsheet gave the year."""
    return whole_number(re.sub(r"^([12])[.,\s](\d{3})$", r"\1\2", text))


def _plain(text: str) -> str:
    """Return a label without its units, quotes and other programs' codes."""
    text = re.sub("[‐-―−]", "-", folded(_unwrapped(text))).strip("'\"=*")
    if not text.isascii():  # Japanese and Chinese
        text = re.sub(r"(\d+)[歳岁]?未満", r"<\1", text.replace("〜", "-"))
        text = re.sub("[歳岁]", "", re.sub("及?以上", "+", text))
    text = text.replace("~", "-")
    # R turns headings such as 40-44 and 85+ into X40.44 and X85.
    if mangled := re.fullmatch(r"x(\d+)(\.(\d*))?", text):
        first, dot, last = mangled.groups()
        if last:
            return f"{first}-{last}"
        return f"{first}+" if dot else first
    # Statistical offices' codes: Y_LT15, Y_GE85
    text = re.sub(r"^y_?(lt|le|ge|gt)(?=\d)", lambda m: _SIGNS[m[1]], text)
    text = re.sub(r"(?<=\d)[ _]?(plus|p|_)$", "+", text).replace("-jahrige", "")
    return " ".join(_UNITS.sub(" ", whole_number(text)).split()).strip("_ ")


def _month_and_number(text: str) -> tuple[int, int, bool] | None:
    """Return the month and number in `5-Sep` or `Oct-14`, and whether the month came first."""
    match = re.fullmatch(
        r"(?:(\d{1,2})[-/. ]+([a-z]+)\.?(?:[-/ ]\d{2,4})?|([a-z]+)[-/. ]+(\d{1,2}))", text
    )
    for month, names in enumerate(_MONTHS, start=1):
        if match and re.match(names, match[2] or match[3]):
            return month, int(match[1] or match[4]), not match[2]
    return None


def _date(text: str) -> tuple[int, int, int] | None:
    """Return a whole date as its year and its two other numbers in rising order."""
    match = re.fullmatch(r"(\d+)[-/.](\d\d?)[-/.](\d+)([ t]00:00(:00)?)?", text)
    if not match or 4 not in (len(match[1]), len(match[3])):
        return None
    low, high, year = sorted(map(int, match.groups()[:3]))
    return year, low, high


def calendar_day(text: str) -> tuple[int, int, int] | None:
    """Return the year, month and day of a date in numbers or in words, such as `1 July 2016`.

    Numbers that could be either are taken as the day and then the month.
    """
    text = re.sub(r"[ t]00:00(:00)?$", "", folded(text))
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
        year, month, day = map(int, match.groups())
    elif match := re.fullmatch(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})", text):
        day, month, year = map(int, match.groups())
        if month > 12:
            day, month = month, day
    else:
        numbers = sorted(map(int, re.findall(r"\d{1,9}", text)))
        words = re.findall(r"[a-z]{3,}", text)
        months = [k for k, names in enumerate(_MONTHS, 1) for w in words if re.match(names, w)]
        if len(months) != 1 or len(words) > 2 or len(numbers) not in (1, 2):
            return None
        year, month, day = numbers[-1], months[0], numbers[0] if len(numbers) == 2 else 1
    return (year, month, day) if year in YEARS and 0 < month <= 12 and 0 < day <= 31 else None


def are_reference_days(labels: Collection[str]) -> bool:
    """Whether the labels are dates that recur from year to year, as a population's do.

    Other dates may be periods such as 2005-09, which a spreadsheet took for a month.
    """
    days = [day for day in takewhile(bool, map(calendar_day, labels)) if day]
    return len(days) == len(labels) and len({day[1:] for day in days}) < len(days)


def _range(text: str) -> tuple[int, int] | None:
    match = _RANGE.fullmatch(text)
    if not match:
        return None
    opening, first, below, last, closing = match.groups()
    excludes_start = opening + closing == "(]"
    excludes_end = (
        below
        or (closing in (")", "[") and opening != "(")
        or (" tot " in text and "met" not in text)  # Dutch for "up to"
    )
    return (
        int(first) + 1 if excludes_start else int(first),
        int(last) - 1 if excludes_end else int(last),
    )


def _first_day_of_month(month: int) -> int:
    return 28 if month == 1 else month * 365 // 12  # the neonatal period has 28 days


def infant_days(text: str) -> tuple[int, int] | None:
    """Return an age in days or months as its first day and the day after its last."""
    text = folded(text).replace("-neo", " neo")
    match = re.fullmatch(r"(.*?) ?(days?|dias|jours|tagen?|(months?|meses|mois|monaten?))", text)
    if text in _INFANTS or not match:
        return _INFANTS.get(text)
    plain = _plain(match[1])
    if not (ends := _range(plain)):
        if not (number := re.search(r"\d{1,3}", plain)):
            return None
        ends = (0, int(number[0]) - 1) if _UNDER.search(plain) else (int(number[0]),) * 2
    first, stop = ends[0], ends[1] + 1
    is_in_months = bool(match[3])
    if is_in_months:
        return _first_day_of_month(first), _first_day_of_month(stop)
    return first, min(stop, 365)


@lru_cache(4096)
def parse_age(text: str) -> Label | None:
    """Return the ages that a label stands for, or None if it cannot be read."""
    if (days := infant_days(text)) and days[0] < days[1] and days[0] % 365 == days[1] % 365 == 0:
        return Label(Band(days[0] // 365, days[1] // 365 - 1))
    if _FIRST_YEAR.fullmatch(folded(text)):
        return Label(Band(0, 0))
    words = spaced(text).split()
    if not text.endswith("_") and all(_AGE_WORDS.fullmatch(word.rstrip("+")) for word in words):
        text = " ".join(words)
    text = re.sub(r"(\d+), ?\1\+", r"\1+", _plain(text))  # [85,85+)
    numbers = [int(n) for n in re.findall(r"\d{1,9}", text)]
    if text.isdecimal():
        label = Label(Band(numbers[0], numbers[0]), bare=True)
    elif date := _date(text):  # a spreadsheet took 5-9 for a day, or 10-14 for October 2014
        year, low, high = date
        is_month_of_year = low == 1 and year % 100 in (14, 19) and high != 4
        label = Label(Band(high, year % 100) if is_month_of_year else Band(low, high))
    elif named := _month_and_number(text):
        label = Label(Band(min(named[:2]), max(named[:2])))
    elif ends := _range(text):
        label = Label(Band(ends[0], None if ends[1] >= 119 else ends[1]))
    elif len(numbers) != 1 or re.search(
        r"\b(days?|weeks?|months?|dias|mes(es)?|jours|mois)\b", text
    ):
        return None
    elif _UNDER.search(text) or "≤" in text:
        is_inclusive = "=" in text or "≤" in text
        label = Label(Band(0, numbers[0] if is_inclusive else numbers[0] - 1))
    elif _OPEN.search(text) or re.fullmatch(r">.*|\d+ ?-", text):
        is_exclusive = re.match(r"> ?\d", text)
        label = Label(Band(numbers[0] + 1 if is_exclusive else numbers[0], None))
    else:
        return None
    return label if label.band.first < label.band.stop and label.band.first <= OLDEST else None


def parse_period(text: str, earliest: int) -> Label | None:
    """Return the years of a label. A year of two digits is the first such from `earliest` on."""
    if not (len(text) == 4 and text.isdecimal()):  # most labels need no cleaning
        day = calendar_day(text)
        is_in_words = day and re.search(r"[^\W\d]{3}", text)
        if day and (is_in_words or day[2] > 1 or (day[1] - day[0]) % 100 > 10):
            return Label(Band(day[0], day[0]), bare=True)
        text = _plain(whole_year(_PROVISIONAL.sub("", text)))
        if named_year := _NAMED_YEAR.fullmatch(text):
            text = named_year[1]
    if re.fullmatch(r"\d{4}", text):
        return Label(Band(int(text), int(text)), bare=True) if int(text) in YEARS else None
    if date := _date(text):
        if date[1:] in ((1, 1), (12, 31)):
            return Label(Band(date[0], date[0]), bare=True)
        ends = (date[0], date[2]) if date[1] == 1 else date[1:]  # 2005-09, taken for September
    elif named := _month_and_number(text):
        ends = (named[1], named[0]) if named[2] else (min(named[:2]), max(named[:2]))
    elif not (ends := _range(text)):  # type: ignore[assignment]
        return None
    first, last = ends
    longest = 150 if min(ends) in YEARS else 50
    if first < 100:
        first = earliest + (first - earliest) % 100
    if last < 100:
        last = first + (last - first) % 100
    return Label(Band(first, last)) if first in YEARS and 0 <= last - first < longest else None


def parse_span(given: Any, option: str) -> Band | None:
    """Return an option's range, given as `20-84`, `40+`, one number, or a pair."""
    if given is None:
        return None
    if isinstance(given, tuple | list) and len(given) == 2:
        return Band(*given)
    match = re.fullmatch(r"(\d{1,4})(?:(\+|-)|-(\d{1,4}))?", _plain(str(given)))
    if not match or int(match[3] or match[1]) < int(match[1]):
        raise InputError(f"{option} takes a range such as 20-84, 40+ or 1990-2009, not {given!r}.")
    return Band(int(match[1]), None if match[2] else int(match[3] or match[1]))
