"""What a heading or a label says about the numbers: their unit, and whether they are counts."""

import re

from oncotrend.tables.labels import folded

_PER = r"(per|por|pour|par|je|pro|pr) ?(1[., ]?0[0.,  ]*k?|1e5|cent|mil\w*|thousand)"
_RATE = re.compile(
    r"\b(rates?|asr|asmr|asir|asdr|rt|tasas?|taux|tass[oi]|taxas?|\w*ziffer|sterberate|ratios?|smr"
    rf"|sir|percent(age)?|pct|proportions?|standardi[sz]ed|age.?adjusted|{_PER})\b|%|/ ?10[0., ]+"
)
_BURDEN = re.compile(
    r"\b(dalys?|ylls?|ylds?|pyll|ypll|hale|disability|life (lost|years|expectancy)|prevalen\w+"
    r"|probabili\w+|avisa|avpp|esperanza de vida|esperance de vie|lebenserwartung"
    r"|levensverwachting|speranza di vita|survival|(mean|median|average) age)\b"
)
_ZEROS = r"(?<![\d.,])(?:x ?1|in 1|en 1|per 1|(?<=\()1|(?<=\[)1|^1|(?<=[a-z] )1|['’]|(?<=\())"
_SCALES = {
    1e6: r"\b(millions?|millones|millionen|miljoen|mio|mln)\b",
    1e5: rf"hundred thousands|{_ZEROS}00[., ]?000s?(?![\d.,]\d)\b",
    1e3: r"\b(thousands?|ths|thsd|miles|milliers?|tausend|tsd|duizend(en|tallen)?|migliaia"
    rf"|milhares|tusen(tal)?|000s)\b|\(k\)|\bpop k$|{_ZEROS}[., ]?000s?(?![\d.,]\d)\b",
}


def _words(text: str) -> str:
    return folded(re.sub(r"_|(?<=[a-z])(?=[A-Z][a-z]|\d)", " ", text)).replace("×", "x")


def is_rate(text: str) -> bool:
    return bool(_RATE.search(_words(text)))


def is_standardised(text: str) -> bool:
    """Whether a heading names a standardised rate, a ratio, a share or a confidence limit."""
    pattern = (
        r"standard|adjust|asr|as[mid]r|\b(smr|sir|ratios?|percent\w*|pct|lower|upper|ci|se)\b|%"
    )
    return bool(re.search(pattern, _words(text)))


def is_burden(text: str) -> bool:
    """Whether a text names DALYs, years lost, prevalence or the like, which are not counts."""
    return bool(_BURDEN.search(_words(text)))


def scale_of(text: str) -> float:
    """Return 1000 for `Population (thousands)`, and 1 where no such unit is named."""
    words = _words(text)
    return next((scale for scale, pattern in _SCALES.items() if re.search(pattern, words)), 1.0)


def without_scale(text: str) -> str:
    words = _words(text)
    for pattern in _SCALES.values():
        words = re.sub(rf"(\b(in|en) )?(?:{pattern})", " ", words)
    return words
