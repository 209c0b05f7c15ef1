"""The sections of the chapter's page that redo the publication's tables and figures."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from oncotrend.chapters.apc.publication import causes, checks, figures, tables
from oncotrend.chapters.apc.publication.study import Study
from oncotrend.chapters.apc.results import Results
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.inference.stan import Stan
from oncotrend.models.apc import calibration as calibrating
from oncotrend.plots.chains import rank_histograms
from oncotrend.plots.intervals import compare_intervals
from oncotrend.report.blocks import Block, Figure, Opening, Saved, Table, Text, verdict
from oncotrend.report.markup import estimate

_BESIDE_PUBLISHED = {
    "Predicted": "{independent_median:,.0f} [{published_median:,.0f}]",
    "SD, independent": "{sd_independent:.0f} [{published_sd_independent:.0f}]",
    "Error, %": "{relative_error:.1f} [{published_relative_error:.1f}]",
    "95% interval, joint": "{lower:,.0f} to {upper:,.0f}",
}


def _beside(ours: Iterable[float], printed: Iterable[float], form: str) -> list[str]:
    """Return our numbers as text, with the printed ones in brackets where there are any."""
    return [
        f"{a:{form}}" if np.isnan(b) else f"{a:{form}} [{b:{form}}]"
        for a, b in zip(ours, printed, strict=True)
    ]


@dataclass(eq=False)
class Paper:
    """The study on the provincial release and on the national deaths, with its shared tables."""

    release: Study
    national: Study
    profile: str
    seed: int

    @cached_property
    def table_2(self) -> pd.DataFrame:
        return tables.table_2(self.national)

    @cached_property
    def intervals_of_table_2(self) -> dict[str, pd.DataFrame]:
        """Each model's predicted total, from joint draws and from independent cells."""
        joint = self.table_2.set_index("model")
        independent = joint.filter(regex="^independent_")
        independent = independent.rename(columns=lambda name: name.removeprefix("independent_"))
        return {"Joint draws": joint, "Independent cells": independent}

    @cached_property
    def table_s3(self) -> pd.DataFrame:
        return tables.table_s3(self.national)

    @cached_property
    def population_calibration(self) -> pd.DataFrame:
        return causes.population_calibration(self.table_2, self.table_s3)

    @cached_property
    def table_3(self) -> pd.DataFrame:
        return tables.table_3(self.national)

    @cached_property
    def forecasts(self) -> pd.DataFrame:
        """The paper's two forecasts for 2015–19, then ours, and last the default model's."""
        return tables.what_happened(self.national, self.table_3)

    @property
    def published_forecasts(self) -> pd.Series:
        return self.forecasts["median"][:2]

    @property
    def intervals_that_held(self) -> pd.Series:
        """Of the paper's six models, by the way of drawing."""
        held = self.forecasts.eval("lower <= observed <= upper")
        return held[2:-1].groupby(self.forecasts["draws"]).sum()


def load(results: Results) -> Paper | None:
    """Return the publication's setting; None on a user's data, which leaves its sections empty."""
    if not results.is_publication:
        return None
    release = Study.load(results.engines.laplace, results.engines.stan)
    return Paper(release, release.national(), results.options.profile, results.options.seed)


@section
def figure_s1(paper: Paper) -> Iterator[Block]:
    yield verdict("figure-s1", paper.national.kind, checks.figure_s1(paper.national))


@section
def table_1(paper: Paper) -> Iterator[Block]:
    study = paper.national
    rows = tables.table_1(study)
    printed: dict[str, tuple[list[float], str]] = {
        "asr_as_published_first": ([checks.RATES[0], np.nan, np.nan], ".1f"),
        "asr_as_published_last": ([checks.RATES[1], np.nan, np.nan], ".1f"),
        "deaths_first": ([*checks.FIRST_DEATHS, np.nan], ",.0f"),
        "deaths_last": (list(causes.PRINTED_DEATHS.values()), ",.0f"),
    }
    cells = {name: _beside(rows[name], values, form) for name, (values, form) in printed.items()}
    yield Table(
        "table-1",
        rows,
        "Rates per 100,000 on Segi's standard, deaths, and the trend of the age-drift model with "
        "its 95% interval. For all ages together, the paper's code gives each age group the "
        'standard weight of women 30 years younger. The columns "as coded" do the same. The change '
        "that the code calls annual is the change per five years. Published values are in square "
        "brackets.",
        {
            "Ages": "{ages}",
            "Rate 1990–94": "{asr_first:.1f}",
            "As coded, 1990–94": "{asr_as_published_first:>}",
            "Deaths 1990–94": "{deaths_first:>}",
            "Rate 2005–09": "{asr_last:.1f}",
            "As coded, 2005–09": "{asr_as_published_last:>}",
            "Deaths 2005–09": "{deaths_last:>}",
            "% per five years": estimate(1, "period_"),
            "% a year": estimate(1, "annual_"),
        },
        shown=rows.assign(**cells),
        made_by=[study.engine_name],
    )
    yield verdict("table-1", study.kind, checks.table_1(rows, study))


@section
def figure_1(paper: Paper) -> Iterator[Block]:
    yield Figure(
        "figure-1",
        figures.figure_1(paper.release),
        "Provinces whose level in the age-drift model lies more than two posterior SDs from the "
        "average. The Canary Islands are in the box.",
        alt="Two maps of Spain, for ages 45 to 64 and 65 and over, with provinces coloured by "
        "higher or lower mortality.",
        made_by=[paper.release.engine_name],
    )
    yield verdict("figure-1", paper.release.kind, note=checks.NO_VALUES)


@section
def figures_2_and_3(paper: Paper) -> Iterator[Block]:
    release = paper.release
    dense = ", ".join(release.shapes["name"][release.densest()])
    yield Figure(
        "figure-2",
        figures.figure_2(release, paper.national),
        f"Standardised rates in the dense provinces ({dense}) and the others. Points are all "
        "Spain's real rates. The right panel follows the paper's code: it uses that code's list of "
        "provinces and its weights, and multiplies the lines for all ages by 1.1.",
        alt="Two panels of standardised rates over four periods, for three age ranges and two "
        "groups of provinces.",
    )
    yield verdict("figure-2", release.kind, note=checks.NO_VALUES)
    yield Figure(
        "figure-3",
        figures.figure_3(release, paper.national),
        "The observed change in deaths since 1990–94, split into risk, age structure and "
        "population size.",
        alt="Lines for the three parts of the change over four periods, in the dense provinces, "
        "in the others, and in all Spain.",
    )
    yield verdict("figure-3", release.kind, note=checks.NO_VALUES)


@section
def table_2(paper: Paper) -> Iterator[Block]:
    study = paper.national
    rows = paper.table_2
    observed = rows["observed"][0]
    cells = {
        name: _beside(rows[name], rows[f"published_{name.removeprefix('independent_')}"], form)
        for name, form in (
            ("independent_median", ",.0f"),
            ("under_65_median", ",.0f"),
            ("sd_independent", ",.0f"),
            ("relative_error", ".1f"),
        )
    }
    yield Table(
        "table-2",
        rows,
        f"Predictions of the {observed:,.0f} deaths of 2005–09, with 95% intervals from joint "
        "draws. The last four columns draw each province's cells independently, as the paper "
        "does. Published values are in square brackets. Those at 30–64 are the values of Table S4 "
        "minus those of Table S3. The SDs limit the most extreme draws, as explained below.",
        {
            "Model": "{model}",
            "DIC": "{dic:.1f}",
            "pD": "{pd:.0f}",
            "Predicted, joint": estimate(0),
            "SD, joint": "{sd:,.0f}",
            "Predicted, independent": "{independent_median:>}",
            "At 30–64": "{under_65_median:>}",
            "SD, independent": "{sd_independent:>}",
            "Error, %": "{relative_error:>}",
        },
        shown=rows.assign(**cells),
        made_by=[study.engine_name],
    )
    table_checks = checks.table_2(rows, study, paper.population_calibration)
    yield verdict("table-2", study.projection_kind, table_checks)
    yield Figure(
        "two-intervals",
        compare_intervals(paper.intervals_of_table_2, "Deaths in 2005–09", ("Observed", observed)),
        "Each model's 95% interval for the total, from joint draws and from independent cells.",
        alt="For six models, a joint interval and an independent-cell interval of total deaths, "
        "with a line at the observed total. The joint ones are far wider for models with a "
        "period effect.",
        made_by=[study.engine_name],
    )


@section
def joint_against_independent(paper: Paper) -> Iterator[Block]:
    joint, independent = paper.intervals_of_table_2.values()
    observed = joint["observed"]
    sd_ratio = joint["sd"] / joint["sd_independent"]
    with_period = sd_ratio.filter(like="P")
    without_period = sd_ratio.filter(like="AC-")
    held_jointly = observed.between(joint["lower"], joint["upper"]).sum()
    held_independently = observed.between(independent["lower"], independent["upper"]).sum()
    yield Text(f"""
        Here the joint SD is {with_period.min():.0f} to {with_period.max():.0f} times the
        independent one in the models with a period effect. It is only {without_period.mean():.1f}
        times as large in the age-cohort models, which have no period effect for all ages to share.
        The observed total lies in {held_jointly} of the {len(joint)} joint intervals, and in
        {held_independently} of the independent ones.
    """)
    yield Text(f"""
        Three periods give little information about how much a trend can change. So a few joint
        draws are extremely large, and in theory the SD of the total is infinite. Before we compute
        the SD of the total or of a cell's log rate, we therefore replace the lowest and the highest
        {tables.TAIL:.1%} of the draws by the nearest remaining value. This is called winsorising.
        The joint intervals are computed without it, so they are the more reliable summary.
    """)


@section
def table_3(paper: Paper) -> Iterator[Block]:
    study = paper.national
    rows = paper.table_3
    wide = rows.pivot(index=["model", "draws"], columns="quantity")
    wide.columns = [f"{quantity}_{part}" for part, quantity in wide.columns]
    wide["population"] = wide["change net_median"] - wide["change risk_median"]
    keys = {"Model": "{model}", "Draws": "{draws}"}
    templates = {
        "population": "{population:.1f}",
        "risk": estimate(1, "change risk_"),
        "net": estimate(1, "change net_"),
    }
    changes = {}
    for name, (low, high) in checks.CHANGES.items():
        printed = f"{low:.1f} to {high:.1f}".replace("-", "−")
        changes[f"{name.capitalize()}, % [{printed}]"] = templates[name]
    yield Table(
        "table-3",
        rows,
        "Deaths projected for 2015–19, with 95% intervals. The paper uses independent draws.",
        keys | {f"Ages {group}": estimate(0, f"deaths {group}_") for group in study.age_groups},
        shown=wide.reset_index(),
        made_by=[study.engine_name],
    )
    yield Table(
        "table-3-changes",
        rows[rows["quantity"].str.startswith("change")],
        "The change from the deaths observed in 2005–09, and its two parts. The headings give the "
        "published ranges in brackets.",
        keys | changes,
        shown=wide.reset_index(),
        made_by=[study.engine_name],
    )
    yield verdict("table-3", study.projection_kind, checks.table_3(rows, study))


@section
def what_happened(paper: Paper) -> Iterator[Block]:
    study = paper.national
    observed = paper.forecasts["observed"][0]
    by_model = paper.forecasts.set_index("model")
    intervals = {
        name: by_model[by_model["draws"] == way].reindex(by_model.index.unique())
        for name, way in (("Joint draws", "joint"), ("Independent cells", "independent"))
    }
    yield Figure(
        "what-happened",
        compare_intervals(intervals, "Deaths in 2015–19", ("Observed", observed)),
        "Forecasts with 95% intervals. The first two rows are the ends of the range in the paper's "
        'abstract, which gives no intervals. The row "trends" is the default model of this book.',
        alt="Intervals of total deaths for each model, against a line at the number that occurred.",
        made_by=[study.engine_name, "laplace"],
    )
    yield Saved("what-happened", paper.forecasts)
    yield Figure(
        "forecast-and-outcome",
        figures.forecast_and_outcome(study, paper.forecasts, "APC-RW2"),
        "The forecast of the paper's APC-RW2 model and the deaths that followed. The bands are 50% "
        "and 95% intervals from joint draws. The bar is the 95% interval from independent cells.",
        alt="Deaths in each five years, and a band that widens after 2009. The later deaths lie "
        "inside the band.",
        made_by=[study.engine_name],
    )
    lowest = paper.published_forecasts.min()
    highest = paper.published_forecasts.max()
    held = paper.intervals_that_held
    yield Text(f"""
        There were {observed:,.0f} deaths, which is {observed / highest - 1:.0%} to
        {observed / lowest - 1:.0%} above the paper's forecast of {lowest:,.0f} to {highest:,.0f}.
        Of our six intervals from independent cells, {held["independent"]} included that count. Of
        the six joint intervals, {held["joint"]} included it. The default model forecast
        {estimate(0).format(**paper.forecasts.iloc[-1])}. Such a wide interval is of little use to a
        planner, but it shows how little four periods tell us about the next two.
    """)
    yield Opening(f"""
        The paper forecast {lowest:,.0f} to {highest:,.0f} deaths for 2015–19, and there were
        {observed:,.0f}. The paper's method treats the errors of all ages and provinces as
        independent. Intervals made in that way included the observed count in {held["independent"]}
        of six models. Intervals that allow for shared errors are much wider, and included it in
        {held["joint"]}.
    """)


def _printed_intervals(rows: pd.DataFrame) -> list[str]:
    """Return the printed precisions as text. Our copy lacks two upper limits."""
    template = estimate(1, "published_")
    return [template.format(**row).replace("nan", "?") for _, row in rows.iterrows()]


@section
def precisions(paper: Paper) -> Iterator[Block]:
    study = paper.national
    by_order = {order: causes.beside_coded(study, order) for order in (1, 2)}
    for order, rows in by_order.items():
        item = f"table-s{order}"
        yield Table(
            item,
            rows,
            f"Precisions with RW{order} period and cohort effects: median and 95% interval.",
            {
                "Model": "{model}",
                "Effect": "{parameter}",
                "Prior": "{prior}",
                "1990–2009": estimate(1),
                "1990–2004, as coded": estimate(1, "coded_"),
                "As published: INLA's summary": estimate(1, "as_published_"),
                "Printed": "{printed:>}",
            },
            shown=rows.assign(printed=_printed_intervals(rows)),
            made_by=["laplace"],
        )
        yield verdict(item, study.kind, checks.precisions(rows))
    both = pd.concat(by_order.values())
    yield Text(f"""
        The two tables print {both[["published_lower", "published_upper"]].count().sum()} limits of
        intervals. When we fit 1990–2004, {checks.close_limits(both, "coded_")} of our limits are
        within {checks.CLOSE_SHARE:.0%} of the printed ones. With INLA's summary of the posterior,
        that number is {checks.close_limits(both, "as_published_")}. With the summary of INLA's
        later versions, it is {checks.close_limits(both, "later_inla_")}.
    """)
    yield Table(
        "precision-ratios",
        causes.precision_ratios(study),
        "Our median precisions divided by the printed ones, for three choices of ages and years. "
        "The prior is the paper's main one.",
        {
            "Model": "{model}",
            "Effect": "{parameter}",
            "Ages 40+, to 2009": "{from_40:.2f}",
            "Ages 30+, to 2009": "{as_stated:.2f}",
            "Ages 30+, to 2004": "{as_coded:.2f}",
        },
        made_by=["laplace"],
    )


@section
def table_s3(paper: Paper) -> Iterator[Block]:
    study = paper.national
    rows = paper.table_s3
    yield Table(
        "table-s3",
        rows,
        f"Predictions of the {rows['observed'][0]:,.0f} deaths at 65 and over in 2005–09, from all "
        f"ages or without 30–44. Published values, for {rows['published_observed'][0]:,.0f} "
        "deaths, are in brackets.",
        {"Model": "{model}", "Data": "{ages_fitted}", **_BESIDE_PUBLISHED},
        made_by=[study.engine_name],
    )
    table_checks = checks.table_s3(rows, study, paper.population_calibration)
    yield verdict("table-s3", study.projection_kind, table_checks)


@section
def population_calibration(paper: Paper) -> Iterator[Block]:
    if paper.national.projection_kind == "stand-in":
        yield Text("This build has simulated data, on which such a calibration would mean nothing.")
        return
    rows = paper.population_calibration
    yield Table(
        "population-calibration",
        rows.assign(gap=rows["calibrated_median"] - rows["published_median"]),
        "A calibration, not a reproduction: predicted deaths in 2005–09 with the population of "
        f"65+ multiplied by {rows['factor'][0]:.4f}. That factor makes {causes.CALIBRATED_ON} "
        "agree. The rows for all ages are those of Table 2.",
        {
            "Ages": "{ages}",
            "Model": "{model}",
            "Ours": "{independent_median:,.0f}",
            "Calibrated": "{calibrated_median:,.0f}",
            "Printed": "{published_median:,.0f}",
            "Remaining difference": "{gap:.0f}",
        },
        made_by=[paper.national.engine_name],
    )


@section
def table_s4(paper: Paper) -> Iterator[Block]:
    study = paper.national
    rows = tables.table_s4(study.sweep)
    as_coded = rows["variant"] == "as_published"
    shown = rows.assign(walk=rows["walk"].mask(as_coded, "RW2 as coded"))
    shown = shown[~as_coded | (rows["walk"] == "RW2")]
    shown = shown.assign(
        change=tables.dic_changes(shown, "dic"),
        published_change=tables.dic_changes(shown, "published_dic"),
    )
    yield Table(
        "table-s4",
        rows,
        'The full model with interactions; published values are in brackets. In the rows "as '
        'coded", period and cohort stay RW1, as in the code of the supplement. That code would '
        "give equal RW1 and RW2 rows without an interaction, but the printed rows differ. So the "
        "verdict uses the other rows. The printed DIC and pD are for a table with provinces, so "
        "compare their changes and not their values.",
        {
            "Walk": "{walk}",
            "Interaction": "{interaction}",
            "DIC": "{dic:.1f} [{published_dic:.1f}]",
            "Change in DIC": "{change:.1f} [{published_change:.1f}]",
            "pD": "{pd:.0f} [{published_pd:.0f}]",
            **_BESIDE_PUBLISHED,
        },
        shown=shown,
        made_by=["laplace"],
    )
    yield verdict("table-s4", study.projection_kind, checks.table_s4(rows, study))


@section
def laplace_against_stan(paper: Paper) -> Iterator[Block]:
    sampler = Stan(draws=2000, seed=paper.seed + 1, attempts=3)
    stan_fit, gaps = tables.against_stan(paper.national, sampler)
    yield Table(
        "engines",
        gaps,
        "Laplace against Stan for APC-RW2: the largest difference over all cells' log rates. "
        "Both include Monte Carlo error.",
        {
            "Cells": "{cells}",
            "Median, in posterior SDs": "{shift:.2f}",
            "Width of the 80% interval": "{spread:.0%}",
        },
        made_by=["laplace", "stan"],
    )
    yield diagnostics_note({"APC-RW2": stan_fit})
    yield diagnostics_note(paper.national.diagnostics)


@section
def calibration(paper: Paper) -> Iterator[Block]:
    ranks = calibrating.calibrate(20 if paper.profile == "quick" else 200, paper.seed)
    yield Figure(
        "calibration",
        rank_histograms(ranks.drop(columns="converged"), calibrating.KEPT),
        f"Ranks in {len(ranks)} simulated tables of {calibrating.AREAS} areas, "
        f"{calibrating.AGES} age groups and {calibrating.PERIODS} periods, under overdispersed "
        "APC-RW2 with priors narrow enough to simulate from. If the ranks are uniform, a bar "
        "ends in the grey band 99 times in 100.",
        alt="Twelve histograms of ranks: for effects, standard deviations, the log likelihood and "
        "projections.",
        made_by=["stan"],
    )
    yield Saved("calibration", ranks)
    text = f"Of the {len(ranks)} fits, {ranks['converged'].sum()} passed the convergence checks. "
    if paper.profile == "quick":
        text += "So few tables can only illustrate the method. The full profile uses 200."
    else:
        tests = calibrating.uniformity(ranks)
        text += (
            f"We tested each of the {len(tests)} histograms for uniform ranks. The smallest "
            f"p-value is {tests.min():.3f}. With a correct program, the smallest of so many "
            f"p-values is typically about {1 - 0.5 ** (1 / len(tests)):.2f}."
        )
    yield Text(text)
