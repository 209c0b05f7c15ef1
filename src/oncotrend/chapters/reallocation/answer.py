"""The answer that a report on a reallocation opens with."""

from collections.abc import Sequence

import pandas as pd

from oncotrend.chapters.reallocation.tables import share_below_certified, years_below_certified
from oncotrend.chapters.sentences import column_digits, fit_warnings, in_years, with_interval
from oncotrend.inference.fit import Fit
from oncotrend.report.blocks import Answer
from oncotrend.report.markup import observed_estimate

_MANY_BELOW_CERTIFIED = 0.2  # as a share of the cells


def warnings(corrected: pd.DataFrame, joint_fit: Fit, full_fit: Fit | None = None) -> list[str]:
    """Return warnings about the two fits, and about shares that do not suit the deaths."""
    sentences = []
    for name, fit in (("full", full_fit), ("joint", joint_fit)):
        if fit is not None:
            sentences += fit_warnings(fit, f"The {name} model's fit")
    below = share_below_certified(corrected)
    years = years_below_certified(corrected)
    if below > _MANY_BELOW_CERTIFIED or years:
        where = f"In {below:.0%} of the cells"
        if years:
            where += f", and in the total of {in_years(len(years))},"
        sentences.append(
            f"{where} the correction gives fewer deaths than were certified, so the shares may not "
            "suit these data. -p bounded true prevents that."
        )
    return list(dict.fromkeys(sentences))


def answer(
    corrected: pd.DataFrame,
    asmr: pd.DataFrame,
    uncertainty: pd.DataFrame,
    warnings: Sequence[str],
    bounded: bool = False,
) -> Answer:
    """Return the answer, from the result tables of these names."""
    first = asmr.iloc[0]
    last = asmr.iloc[-1]
    with_transfer = uncertainty.iloc[-1]
    digits = column_digits([*asmr["certified"], *asmr["rate"]], 2)
    form = f".{digits}f"
    sentences = [
        f"{corrected['certified'].sum():,.0f} deaths were certified to the cause. With its share "
        f"of the ill-defined ones, there are {corrected['corrected'].sum():,.0f}.",
        f"On Segi's standard, the corrected rate went from {first['rate']:{form}} per 100,000 in "
        f"{first['period']} to {last['rate']:{form}} in {last['period']}. As certified, it "
        f"went from {first['certified']:{form}} to {last['certified']:{form}}.",
        "Allowing for the uncertainty of the correction, the last period's rate is "
        f"{with_interval(with_transfer, form, prefix='last_')}.",
    ]
    if bounded:
        sentences[-1] += " That comes from the joint model, which has no bound."
    first_middle_and_last = sorted({0, len(asmr) // 2, len(asmr) - 1})
    return Answer(
        sentences,
        warnings,
        "correction",
        asmr.iloc[first_middle_and_last],
        "Rates per 100,000 on Segi's standard, with the ages outside the table counted as zero. "
        "Brackets hold 95% intervals.",
        {
            "Period": "{years}",
            "Certified": observed_estimate(digits, "certified"),
            "Corrected": f"{{rate:{form}}}",
        },
    )
