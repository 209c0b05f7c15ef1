"""The sections of the chapter's page, as blocks. The notebook puts them in order."""

from collections.abc import Iterator

from oncotrend.chapters.areas.sections import graph_blocks, hover_block
from oncotrend.chapters.forecast.results import Results
from oncotrend.chapters.forecast.tables import COUNT, RISK, smoothness_share
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import backtest_blocks, chain_blocks, diagnostics_note, saved_fit
from oncotrend.chapters.sections import edited_program as edited_program
from oncotrend.chapters.sections import methods as methods
from oncotrend.chapters.sections import source as source
from oncotrend.chapters.sentences import column_digits, describe
from oncotrend.inference.fit import Fit
from oncotrend.measures.backtest import summarise_backtest
from oncotrend.models.forecast import MODELS
from oncotrend.plots.maps import ratio_classes
from oncotrend.report.blocks import Block, Figure, Markdown, Saved, Table, Text
from oncotrend.report.listings import stan_export
from oncotrend.report.markup import estimate, observed_estimate


def _forecast_columns(results: Results) -> dict[str, str]:
    """Return the templates of an area's numbers in the table `forecast`."""
    counts = results.words.Counts
    table = results.modelled_table
    columns = {"Against all areas": estimate(2, "relative_")}
    if results.reference_rate is None:
        columns["Against the expected"] = RISK
    else:
        digits = column_digits(results.forecast["rate"])
        columns["Rate per 100,000"] = observed_estimate(digits, "rate", "rate")
    columns[f"{counts} in {table.past().periods[-1]}"] = "{observed:,.0f}"
    if results.forecast["count"].notna().any():
        columns[f"Forecast for {table.periods[-1]}"] = COUNT
    return columns


def _hover_map(results: Results) -> Block:
    rows = results.forecast.set_index("area")
    rows["label"] = rows.index.map(results.area_label)
    classes = ratio_classes(rows["relative_median"])
    lines = {f"{heading}:": template for heading, template in _forecast_columns(results).items()}
    return hover_block(results.basemap, rows, "relative_median", classes, lines, [results.fit])


@section
def risks(results: Results) -> Iterator[Block]:
    fit = results.fit
    words = results.words
    yield Text(f"{describe(results.table, words)} {results.expected.method}")
    yield Figure(
        "components",
        results.plot_components(),
        f"Observed over expected {words.counts} ({words.ratio}), and the fitted risk with its 95% "
        "interval; the forecast starts at the dotted line. The risk is the product of the other "
        "three lines.",
        alt=f"For six areas, jagged {words.ratio}s over time with a smooth risk curve and its "
        "three factors.",
        made_by=[fit],
    )
    yield Figure(
        "forecast-maps",
        results.plot_forecast_maps(),
        "Where the risk is forecast to be higher than in all areas together, and how it is "
        "forecast to change.",
        alt="Two maps of rate ratios: the forecast risk, and its change since the last observed "
        "year.",
        made_by=[fit],
    )
    yield _hover_map(results)
    yield Saved("risks", results.risks)
    yield saved_fit(fit, results.options.pointwise, results.options.seed)
    yield stan_export(results.job, results.sampler)


@section
def fit_checks(results: Results) -> Iterator[Block]:
    fit = results.fit
    if results.by_stan:
        yield diagnostics_note({"Stan": fit})
        yield from chain_blocks(fit)
        return
    share = smoothness_share(fit)
    yield Text(
        f"Estimating the smoothing parameters accounts for {share:.0%} of the MSE in "
        f"{fit.table.periods[-1]}."
    )


@section
def forecast(results: Results) -> Iterator[Block]:
    if results.is_publication:  # its Table 1 has these rows
        return
    table = results.modelled_table
    rows = results.forecast
    yield Table(
        "forecast",
        rows,
        f"Forecasts for {table.periods[-1]}, with 95% intervals. A count needs that year's "
        "population.",
        {"Area": "{name}", **_forecast_columns(results)},
        shown=rows.assign(name=rows["area"].map(results.area_label)),
        made_by=[results.fit],
    )


@section
def engines(results: Results) -> Iterator[Block]:
    if not results.compares_engines:
        return
    yield Saved("engines", results.engines)
    yield Figure(
        "engines",
        results.plot_engines(),
        "Forecast risks with 95% intervals.",
        alt="Pairs of intervals for six areas, one from each engine.",
        made_by=[results.pql_fit, results.stan_fit],
    )
    rows = results.engines.set_index(["engine", "area"])
    medians = rows["median"]
    widths = rows["upper"] - rows["lower"]
    largest_shift = (medians["Stan"] / medians["PQL"] - 1).abs().max()
    width_ratio = (widths["Stan"] / widths["PQL"]).mean()
    yield Text(
        f"Over all areas the forecasts of PQL and Stan differ by at most {largest_shift:.1%}, and "
        f"Stan's intervals are {width_ratio:.2f} times as wide on average."
    )
    yield diagnostics_note({"PQL": results.pql_fit, "Stan": results.stan_fit})


@section
def neighbours(results: Results) -> Iterator[Block]:
    yield from graph_blocks(results.basemap, results.neighbours)


@section
def backtest(results: Results) -> Iterator[Block]:
    forecasts = results.backtest_forecasts
    if forecasts.empty:
        yield Text("The table has too few periods for a back-test.")
        return
    crps = summarise_backtest(forecasts, ["model"]).set_index("model")["crps"]
    if left_out := [f"`{name}`" for name in MODELS if name not in crps.index]:
        sentence = f"Left out, as slow for a table of this size: {', '.join(left_out)}."
        if results.backtest_models != MODELS:
            sentence += " With `profile` full, more of them run."
        yield Markdown(sentence)
    stan_diagnostics = results.backtest_diagnostics
    made_by: list[Fit | str] = [results.fit, "pql"] if stan_diagnostics else ["pql"]
    yield from backtest_blocks(forecasts, f"each area's {results.words.counts}", made_by)
    if stan_diagnostics:
        yield Text(
            "Stan fitted the ANOVA model. Its rivals have no Stan program, so PQL fitted them."
        )
        yield diagnostics_note(stan_diagnostics)
    yield Markdown(
        f"`{crps.idxmin()}` has the lowest CRPS. The ANOVA model's is "
        f"{crps['anova'] / crps['no-change']:.2f} times the baseline's."
    )
