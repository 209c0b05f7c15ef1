"""The sections of the chapter's page, as blocks. The notebook puts them in order."""

from collections.abc import Iterator

from oncotrend.chapters.joinpoint import answer
from oncotrend.chapters.joinpoint.results import Results
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.chapters.sections import edited_program as _edited_program
from oncotrend.chapters.sections import methods as methods
from oncotrend.chapters.sections import source as source
from oncotrend.chapters.sentences import describe, rate_digits
from oncotrend.models.joinpoint.bayes import with_pointwise
from oncotrend.models.joinpoint.design import is_weighted
from oncotrend.models.joinpoint.spec import CRITERIA
from oncotrend.report.blocks import Block, Figure, Note, Opening, Saved, Table, Text
from oncotrend.report.listings import stan_export
from oncotrend.report.markup import estimate
from oncotrend.tables.table import RateTable


@section
def opening(results: Results) -> Iterator[Block]:
    """The answer in the book. A report has its own."""
    if results.is_publication:
        yield Opening(" ".join(results.answer_block().sentences[1:4]))


@section
def observed_rates(results: Results) -> Iterator[Block]:
    if results.left_out:
        yield Note("Years left out", [results.left_out])
    if isinstance(results.table, RateTable):
        yield Text(describe(results.table, results.words))
    rows = results.rates
    digits = rate_digits(rows["median"].min())
    columns = {"Period": "{years}"}
    if rows["count"].notna().any():
        columns[results.words.Counts] = "{count:,.0f}"
    columns["Observed"] = f"{{observed:,.{digits}f}}"
    if rows["observed_lower"].notna().any():
        columns["Its interval"] = (
            f"{{observed_lower:,.{digits}f}} to {{observed_upper:,.{digits}f}}"
        )
    columns["Least squares"] = f"{{least_squares:,.{digits}f}}"
    columns["Bayesian"] = estimate(digits)
    every = len(rows) // 8 + 1
    shown = rows.iloc[sorted({0, *range(len(rows) - 1, 0, -every)})]
    caption = f"{results.rate_name.rstrip(',')}: observed and fitted, with 95% intervals."
    if len(shown) < len(rows):
        caption += " rates.csv has every period."
    yield Table("rates", rows, caption, columns, shown=shown)


@section
def edited_program(results: Results) -> Iterator[Block]:
    if results.options.stan_file:
        sentence = (
            "The Bayesian results come from your program, while the text and the prior "
            "probabilities describe the book's model. Least squares is unchanged."
        )
        yield Note("Your own Stan program", [sentence], warning=True)
        yield from (block for block in _edited_program(results) if isinstance(block, Table))


@section
def trend(results: Results) -> Iterator[Block]:
    fit = results.fit
    bars = ", with 95% intervals" if results.rates["observed_lower"].notna().any() else ""
    yield Figure(
        "trend",
        results.plot_trend(),
        f"Above: the observed rates{bars}, the least-squares segments, and the Bayesian average "
        "with its 95% interval. Below: the probability of a joinpoint in each period.",
        alt="The rates against time with two fitted trends, over bars for the chance of a turn.",
        made_by=[fit],
    )
    yield Table(
        "segments",
        results.segments,
        "The annual percent change in each segment, with 95% intervals. A Bayesian segment's "
        "change is the average between its two years, wherever the joinpoints really are.",
        answer.SPAN_COLUMNS,
        shown=answer.with_method_names(results.segments),
    )
    if len(results.steps):
        yield Table(
            "steps",
            results.steps,
            "The change of level at each known step, with 95% intervals.",
            {"Method": "{method}", "Year": "{year:d}", "Change, %": answer.CHANGE},
            shown=answer.with_method_names(results.steps),
        )
    yield Saved("turns", results.turns)
    if results.options.pointwise:
        fit = with_pointwise(fit, results.least_squares.design, results.options.seed)
    yield Saved("fit", fit)
    yield stan_export(results.job, results.sampler)


@section
def number_of_joinpoints(results: Results) -> Iterator[Block]:
    rows = results.number_of_joinpoints
    criterion = results.options.criterion
    caption = "The number of joinpoints was fixed."
    if results.options.joinpoints is None:
        caption = (
            f"Least squares takes the number at which {CRITERIA[criterion]} is lowest. The "
            "Bayesian method weights each number by its probability."
        )
    yield Table(
        "number-of-joinpoints",
        rows,
        caption,
        {
            "Joinpoints": "{joinpoints:d}",
            "Best years": "{best_years}",
            criterion.upper(): f"{{{criterion}:.3f}}",
            "Prior probability": "{prior:.2f}",
            "Posterior probability": "{probability:.2f}",
        },
    )
    if results.joinpoints.empty:
        yield Saved("joinpoints", results.joinpoints)
        return
    yield Table(
        "joinpoints",
        results.joinpoints,
        "Where the Bayesian method puts the first joinpoint and each later one, if there are as "
        "many as it finds most probable.",
        {
            "Joinpoint": "{joinpoint:d}",
            "Year": "{year:g}",
            "95% interval": "{lower:g} to {upper:g}",
        },
    )


@section
def average_change(results: Results) -> Iterator[Block]:
    yield Table(
        "aapc",
        results.aapc,
        "The average annual percent change (AAPC), with 95% intervals.",
        answer.SPAN_COLUMNS,
        shown=answer.with_method_names(results.aapc),
    )
    yield Table(
        "eapc",
        results.eapc,
        "The estimated annual percent change (EAPC), with 95% intervals. They hold only if the "
        "trend is straight over the span.",
        {"From": "{year_from:d}", "To": "{year_to:d}", "Change, % a year": answer.CHANGE},
    )
    yield Figure(
        "yearly-change",
        results.plot_yearly_change(),
        "The change from each period to the next: the Bayesian average with its 95% interval, and "
        "the least-squares segments.",
        alt="The percent change a year against time, with a band, and a dashed line a segment.",
    )
    yield Saved("yearly-change", results.yearly_change)


@section
def residuals(results: Results) -> Iterator[Block]:
    usual = results.least_squares
    if is_weighted(usual.series):
        yield Text(
            f"The rates scatter about the least-squares trend {usual.dispersion:.2f} times as much "
            "as their standard errors suggest. Both methods take the size of the noise from this "
            "scatter, and use the standard errors only to weight the years against each other."
        )
    else:
        yield Text(
            f"The rates scatter about the least-squares trend with an SD of "
            f"{100 * usual.dispersion:.2g}%. All years have the same weight."
        )
    yield Figure(
        "residuals",
        results.plot_residuals(),
        "Each rate's distance from the least-squares trend. Long runs on one side would show that "
        "the years are not independent.",
        alt="The residuals against time, about a line at zero.",
    )
    if results.options.engine == "stan":
        yield diagnostics_note({"The Bayesian method": results.fit})
