"""Causes of death across the code lists of ICD-7 to ICD-10.

WHO's older lists hold summary rows (A053, B122) and, for some countries and years, detail rows
(172, 1820) that repeat the same deaths. In the detailed ICD-10 lists every row stands alone.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import permutations

import pandas as pd

from oncotrend.errors import InputError
from oncotrend.tables import icd

ICD10 = "icd10"
_SAME_CODES = {"103": ICD10, "104": ICD10, "10M": ICD10, "09A": "09B", "09N": "09B"}
_ICD10_TERM = re.compile(r"([A-Z]\d{2,3})\*?(?:-([A-Z]\d{2,3})\*?)?")


# The cancers in WHO's short list of ICD-10, and in Portugal's of 2004 and 2005
_CONDENSED = {
    "101": {
        "1027": "C00-C14", "1028": "C15", "1029": "C16", "1030": "C18-C21", "1031": "C22",
        "1032": "C25", "1033": "C32", "1034": "C33-C34", "1035": "C43", "1036": "C50",
        "1037": "C53", "1038": "C54-C55", "1039": "C56", "1040": "C61", "1041": "C67",
        "1042": "C70-C72", "1043": "C82-C85", "1044": "C90", "1045": "C91-C95",
    },
    "UE1": {
        "UE08": "C00-C14", "UE09": "C15", "UE10": "C16", "UE11": "C18", "UE12": "C19-C21",
        "UE13": "C22", "UE14": "C25", "UE15": "C32-C34", "UE16": "C43", "UE17": "C50",
        "UE18": "C53", "UE19": "C54-C55", "UE20": "C56", "UE21": "C61", "UE22": "C64",
        "UE23": "C67", "UE24": "C81-C96",
    },
}  # fmt: skip


def _is_detail(code: str, code_list: str) -> bool:
    return code_list[:2] in ("07", "08", "09") and code[0].isdigit()


def _terms(expression: str) -> list[tuple[int, str]]:
    """Return the sign and the code of each term of an expression such as `A053 - 173`."""
    words = re.sub(r"\s*[+,]\s*", " + ", expression.upper().replace(".", "")).split()
    signs = ["+", *words[1::2]]
    if len(words) % 2 == 0 or not set(signs) <= {"+", "-"}:
        raise InputError(f"Cannot read the codes {expression!r}; write them like 'A053 - 173'.")
    return [(1 if sign == "+" else -1, code) for sign, code in zip(signs, words[::2], strict=True)]


@dataclass(frozen=True)
class Cause:
    """For each code list, the rows to add and subtract, as in `{"07A": "A053 - 172 - 173?"}`.

    A year without one of the detail rows cannot give the cause, unless `?` marks the row as one
    that is left out when it has no deaths. Under `icd10`, `C53` takes its subcodes too, and
    `C33-C34` is a range. `male` has the lists in which men's deaths have other codes.
    """

    name: str
    codes: Mapping[str, str]
    male: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for code_list, expression in self.codes.items():
            terms = _terms(expression)
            if _SAME_CODES.get(code_list, code_list) == ICD10:
                if wrong := [code for _, code in terms if not _ICD10_TERM.fullmatch(code)]:
                    raise InputError(
                        f"{wrong[0]!r} is not an ICD-10 code or range, like C53 or C18-C21."
                    )
                for _, code in terms:
                    icd.parse_codes(code)  # which refuses a reversed range
                continue
            added = [code.rstrip("?") for sign, code in terms if sign > 0]
            for one, other in permutations(added, 2):
                mixes_levels = _is_detail(one, code_list) != _is_detail(other, code_list)
                if other.startswith(one) or mixes_levels:
                    raise InputError(
                        f"{self.name}: adding {one} and {other} in list {code_list} could count "
                        "deaths twice. Add summary rows only, or detail rows only."
                    )

    def of_sex(self, code: str) -> "Cause":
        """Return the cause with the codes of one sex, which is given by WHO's code."""
        return replace(self, codes={**self.codes, **self.male}) if code == "1" else self

    def _expression(self, code_list: str) -> str | None:
        family = _SAME_CODES.get(code_list, code_list)
        expression = self.codes.get(code_list) or self.codes.get(family)
        if expression or code_list not in _CONDENSED or ICD10 not in self.codes:
            return expression
        return _condensed(self.codes[ICD10], _CONDENSED[code_list])

    def absent_rows(self, code_list: str, codes: pd.Series) -> list[str]:
        """Return the summary rows that this cause needs, and that a year lacks."""
        family, expression = _SAME_CODES.get(code_list, code_list), self._expression(code_list)
        if family == ICD10 or not expression:
            return []
        needed = (c for _, c in _terms(expression) if not (c[-1] == "?" or _is_detail(c, family)))
        return [code for code in needed if not (codes == code).any()]

    def too_fine(self, code_list: str, codes: pd.Series) -> bool:
        """Whether it splits a category of ICD-10 that these rows give whole."""
        expression = self._expression(code_list)
        if _SAME_CODES.get(code_list) != ICD10 or not expression:
            return False
        spans = (span for _, code in _terms(expression) for span in icd.parse_codes(code))
        split = [edge for span in spans for edge in span if edge % 100]
        whole = [c for code in codes.unique() if len(code) == 3 for c in icd.codes_in(code)]
        return any(
            code_list == "103" or any(c.first < edge < c.stop for c in whole) for edge in split
        )

    def weights(self, code_list: str, codes: pd.Series) -> pd.Series | None:
        """Return +1, −1 or 0 for each of a year's rows; None if they cannot give this cause."""
        family, expression = _SAME_CODES.get(code_list, code_list), self._expression(code_list)
        if expression is None or self.too_fine(code_list, codes):
            return None
        chosen = {sign: pd.Series(False, codes.index) for sign in (1, -1)}
        for sign, code in _terms(expression):
            if family == ICD10 and (span := _ICD10_TERM.fullmatch(code)):
                first = span[1].removesuffix("0") if len(span[1]) == 4 else span[1]
                matches = codes.between(first, f"{span[2] or span[1]}~") & (codes != "AAA")
            else:
                matches = codes == code.rstrip("?")
                if _is_detail(code, family) and not code.endswith("?") and not matches.any():
                    return None
            chosen[sign] |= matches
        return chosen[1].astype(int) - chosen[-1].astype(int)


def _condensed(expression: str, rows: Mapping[str, str]) -> str | None:
    """Return ICD-10 codes as the rows of a short list, if those make them up exactly."""
    terms = _terms(expression)
    wanted = [span for _, code in terms for span in icd.parse_codes(code)]
    inside = {
        row: c for row, codes in rows.items() if icd.within(c := icd.parse_codes(codes), wanted)
    }
    whole = icd.within(wanted, [span for spans in inside.values() for span in spans])
    return " + ".join(inside) if whole and all(sign > 0 for sign, _ in terms) else None


_LISTS = ("07A", "08A", "09B", ICD10, "101")
_KNOWN = {
    "cervix": ("A052", "A055", "B120", "C53", "1037"),
    "corpus": ("172", "1820", "182", "C54", ""),
    "uterus-unspecified": ("A053 - 172 - 173?", "A056 - 1820 - 181?", "B122 - 182", "C55", ""),
    # Cervix, corpus and unspecified, less the placenta's rare cancers where those can be told.
    "uterus": ("A052 + A053 - 173?", "A055 + A056 - 181?", "B120 + B122", "C53-C55", "1037 + 1038"),
    "breast": ("A051", "A054", "B113", "C50", "1036"),
    "lung": ("A050", "A051", "B101", "C33-C34", "1034"),
    "prostate": ("A054", "A057", "B124", "C61", "1040"),
    "stomach": ("A046", "A047", "B091", "C16", "1029"),
}
CAUSES = {
    name: Cause(name, {code_list: c for code_list, c in zip(_LISTS, codes, strict=True) if c})
    for name, codes in _KNOWN.items()
}
# B113 is ICD-9's 174, the female breast.
CAUSES["breast"] = replace(CAUSES["breast"], male={"09B": "175"})


def as_cause(cause: str | Cause) -> Cause:
    """Return the cause for a name in `CAUSES`, ICD-10 codes, or codes by list (`09B: B093`)."""
    if isinstance(cause, Cause):
        return cause
    if cause.lower() in CAUSES:
        return CAUSES[cause.lower()]
    if not any(map(str.isdigit, cause)):
        raise InputError(f"No cause {cause!r}; give ICD-10 codes, or one of {', '.join(CAUSES)}.")
    parts = (part.rpartition(":") for part in cause.split(";") if part.strip())
    return Cause(cause, {key.strip() or ICD10: codes for key, _, codes in parts})
