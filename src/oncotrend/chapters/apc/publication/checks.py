"""The numbers and findings of the abstract and the supplement, held against a run.

A function that takes a `study` uses it to test the cause of a difference.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from oncotrend.arrays import Array
from oncotrend.chapters.apc.publication import causes, tables
from oncotrend.chapters.apc.publication.study import PRIORS, Study
from oncotrend.measures.totals import observed_deaths, observed_rates
from oncotrend.report.checks import NOT_FOUND, Check, closes, on_page, span, within

FROM_ABSTRACT = "The printed values are those of the main paper's abstract."
NO_VALUES = "It belongs to the main paper; the supplement defines it, but does not give its values."
CHANGES = {"population": (12.5, 12.8), "risk": (-13.7, -12.9), "net": (-1.2, -0.1)}  # to 2015–19
RATES = (50.6, 41.1)  # standardised, in 1990–94 and 2005–09
FIRST_DEATHS = (28_149, 10_942)  # in 1990–94: in all, and at 45–64
CLOSE_SHARE = 0.05  # of a printed precision
_THEIR_DRAWS, _OUR_DRAWS = 1000, 2000  # at least
_LIMITS = ("lower", "upper")
_BOTH_ERRORS = "three Monte Carlo errors, the paper's and ours together"
_LAST_PERIOD = (
    "The authors took the deaths of 2005–09 from another source than WHO, or from an earlier "
    "release. The deaths of 1990–94 agree exactly."
)


def table_1(rows: pd.DataFrame, study: Study | None = None) -> list[Check]:
    first = rows.iloc[0]
    ours = first[["asr_as_published_first", "asr_as_published_last"]].to_numpy(float)
    rates = within(
        "the standardised rates of 1990–94 and 2005–09, weighted as in the paper's code",
        ours,
        RATES,
        0.05,
        "rounding",
        ".1f",
    )
    if study and not rates.holds:
        other = causes.with_release_population(causes.with_printed_deaths(study)).table.past()
        refitted = tables.standardised_rate(other, first["ages"], True).values[[0, -1]]
        rates = rates.because(
            "The paper has other populations, and other deaths in 2005–09. With its totals and the "
            "provincial release's populations, the rates are {:.2f} and {:.2f}.".format(*refitted),
            closes(ours - RATES, refitted - RATES),
        )
    return on_page(
        "Abstract",
        within(
            "the deaths of 1990–94, in all and at 45–64",
            rows["deaths_first"][:2],
            FIRST_DEATHS,
            0,
            "these are counts",
            ",.0f",
        ),
        within(
            "the deaths of 2005–09, in all, at 45–64 and at 65+",
            rows["deaths_last"],
            list(causes.PRINTED_DEATHS.values()),
            0,
            "these are counts",
            ",.0f",
        ).because(_LAST_PERIOD),
        rates,
        Check(
            "the standardised rate fell while the number of deaths rose",
            first["asr_last"] < first["asr_first"] and first["deaths_last"] > first["deaths_first"],
            "rate {asr_first:.1f} to {asr_last:.1f}, deaths {deaths_first:,.0f} to "
            "{deaths_last:,.0f}".format(**first),
        ),
    )


def _changes(rows: pd.DataFrame) -> pd.DataFrame:
    wide = rows.query("draws == 'independent'").pivot(index="model", columns="quantity")["median"]
    risk, net = wide["change risk"], wide["change net"]
    return pd.DataFrame({"population": net - risk, "risk": risk, "net": net})


def table_3(rows: pd.DataFrame, study: Study | None = None) -> list[Check]:
    """The abstract gives ranges, and not their models. Each end must be some model's."""
    ours = _changes(rows)
    cause = "The paper projected the population of 2010–19, and we use the recorded one."
    if study:
        other = _changes(tables.table_3(causes.with_printed_deaths(study)))
        if other["population"].min() > CHANGES["population"][1] + 1:
            cause += (
                " The paper's different deaths in 2005–09 do not explain it: with those, the "
                f"population's part is still {span(other['population'], '+.1f')}%."
            )
    ranges = [
        Check(
            f"the range of the {name} change in deaths, from 2005–09 to 2015–19",
            all((ours[name] - end).abs().min() <= 0.35 for end in ends),
            ", ".join(f"{model} {value:+.1f}%" for model, value in ours[name].items()),
            cause,
            published="{:+.1f}% to {:+.1f}%".format(*ends),
            tolerance="0.35 points from each end, for one of the six models",
            reason="rounding, and three Monte Carlo errors of about 0.1",
            kind="numbers",
        )
        for name, ends in CHANGES.items()
    ]
    return on_page("Abstract", *ranges)


def _calibrated_cause(calibration: pd.DataFrame) -> tuple[str, bool]:
    """A larger population as the cause, and whether it holds in the rows that did not set it."""
    others = calibration.query(f"ages == '65+' and model != '{causes.CALIBRATED_ON}'")
    before = others["independent_median"] - others["published_median"]
    after = others["calibrated_median"] - others["published_median"]
    cause = (
        "The paper seems to have had a larger population at 65+ in 2005–09. A factor of "
        f"{others['factor'].iloc[0]:.4f} on that population makes one printed row of Table S3 "
        "agree. It changes the mean difference of the other five rows "
        f"from {before.abs().mean():.0f} deaths to "
        f"{after.abs().mean():.0f}. We have not seen that population."
    )
    return cause, closes(before, after)


def _predictions(
    rows: pd.DataFrame, study: Study | None, calibration: pd.DataFrame | None = None
) -> list[Check]:
    """The medians and SDs of totals of independent cells."""
    error = np.hypot(
        1.25 * rows["sd_independent"] / _THEIR_DRAWS**0.5, rows["sd"] / _OUR_DRAWS**0.5
    )
    ratio = rows["independent_median"] / rows["published_median"]
    cause = (
        f"The paper had a larger population for 2005–09. Our medians are {span(ratio, '.3f')} "
        "times the printed ones, and a population would scale all models alike."
    )
    tested = False
    if calibration is not None:
        cause, tested = _calibrated_cause(calibration)
    if study:
        other = causes.with_release_population(study).table.person_years / study.table.person_years
        by_deaths = study.table.deaths.sel(period=2005)
        moved = (other.sel(period=2005) / other.sel(period=2000)).weighted(by_deaths).mean().item()
        cause += (
            " It is not the population of the provincial release, which would change the "
            f"predictions by {moved - 1:+.1%}."
        )
    labels = rows["model"] if "model" in rows else rows["walk"] + ", " + rows["interaction"]
    relative = 3 * np.sqrt(0.5 / _THEIR_DRAWS + 0.5 / _OUR_DRAWS)
    medians, sds = rows["published_median"], rows["published_sd_independent"]
    return [
        within(
            "the predicted deaths",
            rows["independent_median"],
            medians,
            3 * error,
            _BOTH_ERRORS,
            ",.0f",
            labels,
        ).because(cause, tested),
        within(
            "their SDs", rows["sd_independent"], sds, relative * sds, _BOTH_ERRORS, ".0f", labels
        ).because(
            "A cell's SD depends on very low values of a precision, far in the tail of its "
            "posterior. INLA cuts that tail where its grid ends, and we cut it at another place."
        ),
    ]


def _deaths_under_65(rows: pd.DataFrame) -> Check:
    their_sd = np.hypot(rows["published_sd_independent"], rows["published_from_65_sd"])
    error = np.hypot(1.25 * their_sd / _THEIR_DRAWS**0.5, rows["under_65_sd"] / _OUR_DRAWS**0.5)
    ours = rows["under_65_median"]
    printed = rows["published_under_65_median"]
    return within("the predicted deaths at 30–64", ours, printed, 3 * error, _BOTH_ERRORS, ",.0f")


def table_2(
    rows: pd.DataFrame, study: Study | None = None, calibration: pd.DataFrame | None = None
) -> list[Check]:
    """Only the rows of the full model are printed, as those of Table S4 without interactions."""
    full = rows.dropna(subset="published_median")
    first, second = full["relative_error"]
    return on_page(
        "Supplement, Table S4",
        *_predictions(full, study, calibration),
        *on_page("Supplement, Table S4 less Table S3", _deaths_under_65(full)),
        Check(
            "the full model predicts 2005–09 better with second-order walks than with first-order",
            second < first,
            f"relative error {second:.1f}% against {first:.1f}%",
            _LAST_PERIOD,
        ),
    )


def _precision_labels(rows: pd.DataFrame, parts: Sequence[str]) -> pd.DataFrame:
    row_labels = rows["model"] + ", " + rows["parameter"] + ", " + rows["prior"]
    return pd.DataFrame({part: row_labels + f", {part}" for part in parts})


def _values(rows: pd.DataFrame, prefix: str, parts: Sequence[str]) -> Array:
    return rows[[prefix + part for part in parts]].to_numpy()


def _log_gaps(rows: pd.DataFrame, prefix: str) -> Array:
    """The logarithms of our limits over the printed ones, where those are printed."""
    gaps = np.log(_values(rows, prefix, _LIMITS) / _values(rows, "published_", _LIMITS))
    return gaps[~np.isnan(gaps)]


def close_limits(rows: pd.DataFrame, prefix: str) -> int:
    """How many limits of one version of Table S1 or S2 lie close to the printed ones."""
    return int((np.abs(np.expm1(_log_gaps(rows, prefix))) <= CLOSE_SHARE).sum())


def _exact_precisions(claim: str, rows: pd.DataFrame, prefix: str) -> Check:
    parts = ("median", *_LIMITS)
    ours = _values(rows, prefix, parts)
    printed = _values(rows, "published_", parts)
    # A normal's median and 2.5% point have errors of 1.25 and 2.7 SDs over the root of n.
    errors = np.log(ours[:, 2:] / ours[:, 1:2]) / 3.92 * [1.25, 2.7, 2.7] / _OUR_DRAWS**0.5
    reason = "three Monte Carlo errors"
    labels = _precision_labels(rows, parts)
    return within(claim, ours, printed, 3 * ours * errors, reason, ",.1f", labels)


def _precisions_as_published(claim: str, rows: pd.DataFrame, parts: Sequence[str]) -> Check:
    ours = _values(rows, "as_published_", parts)
    printed = _values(rows, "published_", parts)
    reason = "the populations are not the paper's; we set it after seeing the printed numbers"
    labels = _precision_labels(rows, parts)
    check = within(claim, ours, printed, CLOSE_SHARE * printed, reason, ",.1f", labels)
    return replace(check, tolerance=f"{CLOSE_SHARE:.0%}")


def _precision_values(rows: pd.DataFrame) -> list[Check]:
    stated = _exact_precisions("the precisions, fitted to 1990–2009 as the text says", rows, "")
    if "coded_median" not in rows:
        return [stated]
    main = rows[rows["prior"] == str(PRIORS[0])]
    before, after = (main[f"{name}median"] / main["published_median"] for name in ("", "coded_"))
    coded = "the precisions, fitted to 1990–2004 as the listing does"
    limits = "their limits as published, which is with INLA's summary of that fit"
    return [
        stated.because(
            f"The supplement's code fits 1990–2004. Under {PRIORS[0]}, our medians are "
            f"{span(before, '.2f')} times the printed ones with the years of the text, and "
            f"{span(after, '.2f')} times with those of the code.",
            closes(np.log(before), np.log(after)),
        ),
        _exact_precisions(coded, rows, "coded_").because(
            "INLA summarises a log precision by a split normal. With that summary, the number of "
            f"limits within {CLOSE_SHARE:.0%} of the printed ones changes from "
            f"{close_limits(rows, 'coded_')} to "
            f"{close_limits(rows, 'as_published_')}.",
            closes(_log_gaps(rows, "coded_"), _log_gaps(rows, "as_published_")),
        ),
        _precisions_as_published(limits, rows, _LIMITS).because(
            "The precision of a second-order walk depends on small bends in the rates, and these "
            "change with a slightly different population."
        ),
        _precisions_as_published("their medians as published", rows, ["median"]).because(
            "The largest gaps are under the other two priors, where the printed medians seem not "
            "to move with the printed limits. The last check shows that for one of them."
        ),
    ]


def precisions(rows: pd.DataFrame) -> list[Check]:
    age = rows[rows["parameter"] == "age"]
    medians = rows.pivot(index=["model", "parameter"], columns="prior", values="median")
    main, diffuse, tilted = map(str, PRIORS)
    full_period = medians.xs("period", level="parameter").filter(like="APC", axis=0).iloc[0]
    highest = medians.idxmax(axis=1) == main
    theirs = rows.pivot(index=["model", "parameter"], columns="prior")
    up = {
        part: int((theirs[f"published_{part}", tilted] > theirs[f"published_{part}", main]).sum())
        for part in ("lower", "median")
    }
    return on_page(
        "Supplement, section 1",
        *_precision_values(rows),
        Check(
            "the intervals of the age precision overlap across models and priors",
            age["lower"].max() < age["upper"].min(),
            f"highest lower limit {age['lower'].max():.0f}, lowest upper {age['upper'].min():.0f}",
        ),
        Check(
            f"the full model's period precision is lowest under {diffuse}",
            full_period.idxmin() == diffuse,
            f"{full_period[diffuse]:.0f}, against {full_period.drop(diffuse).min():.0f} or more",
        ),
        Check(
            f"median precisions are highest under {main}",
            bool(highest.all()),
            f"true of {highest.sum()} of {len(highest)}",
            f"The printed medians disagree with the printed limits. {tilted} is {main} times the "
            "square root of the precision, so it must move the whole posterior to higher values. "
            f"In the paper, {up['lower']} of {len(highest)} lower limits move up, but "
            f"{up['median']} of the medians do.",
            tested=up["lower"] == len(highest) > 2 * up["median"],
        ),
    )


def table_s3(
    rows: pd.DataFrame, study: Study | None = None, calibration: pd.DataFrame | None = None
) -> list[Check]:
    implied = 100 * (rows["published_median"] / rows["published_observed"] - 1).abs()
    wide = rows.assign(implied=implied).pivot(index="model", columns="ages_fitted")
    full, reduced = (rows[rows["ages_fitted"] == which] for which in ("full", "reduced"))
    printed = reduced.groupby(reduced["model"].str[-1])["published_median"]
    alike = (
        "The printed reduced rows of the AC and APC models appear to repeat those of the AP "
        "models. For each order of walk, the three printed predictions are within "
        f"{(printed.max() / printed.min() - 1).max():.1%} of each other, and ours are not."
    )
    smaller = {
        name: wide[name, "full"] < wide[name, "reduced"]
        for name in ("sd_independent", "relative_error", "implied")
    }
    tightest = wide["sd_independent", "full"].nsmallest(2).index
    odd = rows[(implied - rows["published_relative_error"]).abs() > 1]
    return [
        *on_page(
            "Supplement, Table S3, full data",
            *_predictions(full, study, calibration),
        ),
        *on_page(
            "Supplement, Table S3, reduced data",
            *(check.because(alike) for check in _predictions(reduced, None)),
        ),
        *on_page(
            "Supplement, section 2",
            Check(
                "the full data give the smaller SD",
                smaller["sd_independent"].all(),
                f"in {smaller['sd_independent'].sum()} of 6 models",
                alike,
            ),
            Check(
                "the full data give the smaller relative error",
                smaller["relative_error"].all(),
                f"in {smaller['relative_error'].sum()} of 6 models",
                "In our copy of the table, the medians give errors of "
                + ", ".join(f"{error:.2f}%" for error in implied[odd.index])
                + " where it prints "
                + ", ".join(f"{error:.3f}" for error in odd["published_relative_error"])
                + ". That looks like two swapped cells and one wrong digit, which may come "
                "from our copy's conversion to text. By the medians the claim holds in "
                f"{smaller['implied'].sum()} of 6.",
                tested=not smaller["implied"].all(),
            ),
            Check(
                "the age-cohort models have the smallest SDs",
                all(name.startswith("AC") for name in tightest),
                f"smallest: {' and '.join(tightest)}",
            ),
        ),
    ]


def table_s4(rows: pd.DataFrame, study: Study | None = None) -> list[Check]:
    rows = rows[rows["variant"] == "equations"]
    gap = tables.dic_changes(rows, "dic").abs().max()
    best = rows.pivot(index="interaction", columns="walk", values="relative_error").idxmin()
    small = Check(
        "interactions change the DIC by less than 3",
        gap < 3,
        f"by up to {gap:.1f}",
        published=f"by up to {tables.dic_changes(rows, 'published_dic').abs().max():.1f}",
        tolerance="3",
        reason="the paper's own limit",
    )
    if study and not small.holds:
        other = causes.overdispersed_dic_change(study)
        dispersion = rows.loc[rows["interaction"] == "none", "dispersion"].mean()
        cause = (
            f"The counts vary {dispersion:.1f} times as much as Poisson ones. Refitted with "
            f"overdispersion, interactions change the DIC by up to {other:.1f}."
        )
        if other >= gap:
            cause = f"{NOT_FOUND} Overdispersion is ruled out. {cause}"
        small = small.because(cause, tested=other < 3)
    return [
        *on_page("Supplement, Table S4", *_predictions(rows, study)),
        *on_page(
            "Supplement, section 3",
            small,
            Check(
                "the model without interactions has the smallest relative error",
                all(best == "none"),
                ", ".join(f"smallest under {walk}: {name}" for walk, name in best.items()),
                "Our errors are measured against WHO's deaths, which differ from the paper's. "
                "Also, the supplement does not show how it projected the interactions.",
            ),
        ),
    ]


def figure_s1(study: Study) -> list[Check]:
    past = study.table.past()
    log_rate = np.log(observed_rates(past).values)
    variance = 1 / observed_deaths(past, age="each").values
    steps = np.diff(log_rate) / np.sqrt(variance[:, 1:] + variance[:, :-1])
    fall = pd.Series(-100 * np.expm1(log_rate[:, -1] - log_rate[:, 0]), past.data["age"].values)
    middle, old = fall.loc[45:65].mean(), fall.loc[70:].mean()
    peak = past.periods[int(log_rate[-1].argmax())]
    return on_page(
        "Supplement, section 2",
        Check(
            "rates fall throughout in all age groups but the oldest",
            bool((fall.iloc[:-1] > 0).all() and steps[:-1].max() < 2),
            f"by {fall.iloc[:-1].min():.0f}% or more overall; the largest rise between periods is "
            f"{steps[:-1].max():.1f} standard errors",
            tolerance="2 standard errors",
            reason="Poisson chance in the two periods",
        ),
        Check(
            "the oldest group's rate rises until 2000, then falls",
            peak.first == 2000,
            f"peak in {peak}, and {np.expm1(log_rate[-1, -1] - log_rate[-1].max()):+.1%} since",
            _LAST_PERIOD,
        ),
        Check(
            "the fall is steeper at ages 45–69 than above",
            middle > old,
            f"{middle:.0f}% against {old:.0f}%",
        ),
    )
