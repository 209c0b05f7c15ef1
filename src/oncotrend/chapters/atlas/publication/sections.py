"""The sections of the chapter's page that are shown on the book's data only."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from oncotrend.chapters.areas.sections import graph_blocks
from oncotrend.chapters.atlas import tables
from oncotrend.chapters.atlas.choices import ChosenModel
from oncotrend.chapters.atlas.publication.municipalities import simulate_municipalities
from oncotrend.chapters.atlas.results import Results
from oncotrend.chapters.outline import section
from oncotrend.chapters.sections import diagnostics_note
from oncotrend.inference.stan import Stan
from oncotrend.models.atlas import AtlasFit, build_zones
from oncotrend.models.atlas.zones import MINIMUM
from oncotrend.plots.atlas import zones_map
from oncotrend.plots.maps import RATIOS, choropleths
from oncotrend.report.blocks import Block, Figure, Markdown, Opening, Saved, Text
from oncotrend.report.engines import engine_of
from oncotrend.report.markup import estimate
from oncotrend.tables.neighbours import Neighbours


@dataclass(eq=False)
class Paper:
    """The chapter's results on the provinces, and the same table under BYM2."""

    results: Results

    @cached_property
    def bym2(self) -> ChosenModel:
        return ChosenModel.of(self.results.expected, self.results.neighbours, "bym2")

    @cached_property
    def bym2_by_stan(self) -> AtlasFit:
        options = self.results.options
        return self.bym2.fit(options.choice.sampler(Stan(draws=1500)), options.seed)

    @cached_property
    def bym2_by_laplace(self) -> AtlasFit:
        return self.bym2.fit("laplace", self.results.options.seed)


def load(results: Results) -> Paper | None:
    """Return the publication's setting; None on a user's data, which leaves its sections empty."""
    return Paper(results) if results.is_publication else None


@section
def empirical_bayes_against_stan(paper: Paper) -> Iterator[Block]:
    results = paper.results
    empirical_bayes = results.areas_empirical_bayes.set_index("area")
    if engine_of(results.fit) == "stan" and results.chosen.thesis and len(empirical_bayes):
        comparison = tables.compared(empirical_bayes, results.by_area)
        yield Markdown(f"**Empirical Bayes against Stan.** {comparison}")


@section
def neighbours(paper: Paper) -> Iterator[Block]:
    yield from graph_blocks(paper.results.basemap, paper.results.neighbours)


@section
def with_neighbours(paper: Paper) -> Iterator[Block]:
    results = paper.results
    rows = results.by_area
    bym2_rows = tables.areas(paper.bym2_by_stan, against_expected=True)
    yield Saved("areas-bym2", bym2_rows.reset_index())
    first_model = "BYM2" if results.chosen.model.spatial else "Independent areas"
    maps = {first_model: rows["risk_median"], "With neighbours": bym2_rows["risk_median"]}
    yield Figure(
        "with-neighbours",
        choropleths(results.basemap, maps, RATIOS),
        "Relative risks from the model fitted above, and from BYM2.",
        alt="Two maps of rate ratios, which differ in few provinces.",
        made_by=[results.fit, paper.bym2_by_stan],
    )

    spreads = tables.spreads(paper.bym2_by_stan).set_index(["measure", "parameter"])
    shares = spreads.loc["spatial share"]
    level_share = estimate(2).format(**shares.loc["level"])
    trend_share = estimate(2).format(**shares.loc["trend"])
    largest_move = (bym2_rows["risk_median"] / rows["risk_median"] - 1).abs().max()
    yield Text(
        f"The spatial share of the variance is {level_share} for the levels, and {trend_share} "
        f"for the trends. Using the neighbours changes no risk by more than {largest_move:.1%}. "
        f"The median province has {rows['observed'].median():,.0f} deaths, and neighbours matter "
        "most where an area has only a few."
    )
    laplace_rows = tables.areas(paper.bym2_by_laplace, against_expected=True)
    yield Markdown(f"**Laplace against Stan.** {tables.compared(laplace_rows, bym2_rows)}")
    yield diagnostics_note(
        {"BYM2 by Stan": paper.bym2_by_stan, "BYM2 by Laplace": paper.bym2_by_laplace}
    )


@section
def zones(paper: Paper) -> Iterator[Block]:
    towns = simulate_municipalities(seed=paper.results.options.seed)
    built = build_zones(Neighbours.from_shapes(towns), towns["population"], towns["income"])
    yield Figure(
        "zones",
        zones_map(towns, built),
        "Simulated municipalities, and the zones built from them.",
        alt="A map of small polygons coloured by income class, and the same with thick outlines "
        "around merged zones.",
    )
    yield Saved("zones", built.areas.reset_index())
    moved_by_rule = built.areas["rule"].value_counts().drop("", errors="ignore")
    moved = ", ".join(f"{count} by {rule}" for rule, count in moved_by_rule.items())
    yield Text(
        f"{(towns['population'] < MINIMUM).sum()} of the {len(towns)} municipalities were too "
        f"small. The smallest zone has {built.populations.min():,.0f} people, and "
        f"{len(built.short)} zones are still too small. Municipalities were joined to others "
        f"by these rules: {moved}."
    )


@section
def opening(paper: Paper) -> Iterator[Block]:
    rows = paper.results.by_area
    yield Opening(
        f"Of the {len(rows)} provinces, {tables.count_standing_out(rows, 'high')} have a clearly "
        f"high risk and {tables.count_standing_out(rows, 'low')} a clearly low one, compared with "
        f"the national rates. The smoothed risks range from {rows['risk_median'].min():.2f} to "
        f"{rows['risk_median'].max():.2f} times the national risk."
    )
