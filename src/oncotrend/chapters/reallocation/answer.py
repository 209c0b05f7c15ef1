"""The answer that a report on a reallocation opens with."""

from collections.abc import Sequence

import pandas as pd

from oncotrend.chapters.reallocation.tables import share_below_certified
from oncotrend.chapters.sentences import fit_warnings, with_interval
from oncotrend.inference.fit import Fit
from oncotrend.report.blocks import Answer
from oncotrend.report.markup import observed_estimate

_MANY_BELOW_CERTIFIED = 0.2  # as a share of the cells


def warnings(corrected: pd.DataFrame, joint_fit: Fit) -> list[str]:
    """Return warnings about the joint fit, and about shares that do not suit the deaths."""
    sentences = fit_warnings(joint_fit)
    below = share_below_certified(corrected)
    if below > _MANY_BELOW_CERTIFIED:
        sentences.append(
            f"In {below:.0%} of the cells the correction gives fewer deaths than were certified, "
            "so the shares may not suit these data."
        )
    return sentences


def answer(
    corrected: pd.DataFrame, asmr: pd.DataFrame, uncertainty: pd.DataFrame, warnings: Sequence[str]
) -> Answer:
    """Return the answer, from the result tables of these names."""
    first = asmr.iloc[0]
    last = asmr.iloc[-1]
    with_transfer = uncertainty.iloc[-1]
    sentences = [
        f"{corrected['certified'].sum():,.0f} deaths were certified to the cause. With its share "
        f"of the ill-defined ones, there are {corrected['corrected'].sum():,.0f}.",
        f"On Segi's standard, the corrected rate went from {first['rate']:.2f} per 100,000 in "
        f"{first['period']} to {last['rate']:.2f} in {last['period']}. As certified, it went "
        f"from {first['certified']:.2f} to {last['certified']:.2f}.",
        "Allowing for the uncertainty of the correction, the last period's rate is "
        f"{with_interval(with_transfer, '.2f', prefix='last_')}.",
    ]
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
            "Certified": observed_estimate(2, "certified"),
            "Corrected": "{rate:.2f}",
        },
    )
