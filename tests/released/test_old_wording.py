"""Released notebooks write about deaths, and name works by phrase."""

from oncotrend.compendium.methods import with_references
from oncotrend.compendium.wording import Wording


def test_wording_leaves_the_readers_labels_and_code_alone():
    words = Wording("cases", ["Death Valley", "deaths.csv"])
    assert (
        words("Deaths in Death Valley, by year of death: death rates from deaths.csv, as `deaths`.")
        == "Cases in Death Valley, by year of diagnosis: incidence rates from deaths.csv, as "
        "`deaths`."
    )
    assert (
        words.of_note("Left out: 5 deaths. Unused: deaths") == "Left out: 5 cases. Unused: deaths"
    )
    assert Wording("admissions")("No death; 3 deaths") == "No event; 3 admissions"


def test_works_are_cited_by_their_phrases():
    text, first, _ = with_references("On Segi's standard, by Nordpred's method.")
    assert text == "On Segi's standard [1], by Nordpred's method [2]."
    assert first.startswith("[1] Segi M. ")
