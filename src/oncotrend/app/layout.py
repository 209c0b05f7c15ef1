"""The parts of the page that never change. `page` fills its outputs."""

from htmltools import HTMLDependency, Tag, TagChild, tags
from shiny import ui

from oncotrend.app.examples import EXAMPLES
from oncotrend.app.uploads import TOO_LARGE
from oncotrend.tables.reading.formats.sheet import MAX_BYTES


def _drop_zone(role: str, title: str, hint: str) -> Tag:
    # The input has no id, or Shiny would send its files too.
    chooser = tags.input(
        type="file", multiple=True, data_upload=role, aria_describedby=f"hint-{role}"
    )
    return tags.div(
        tags.label(tags.strong(title), chooser),
        tags.p(hint, class_="hint", id=f"hint-{role}"),
        tags.p(class_="upload-state", role="status"),
        ui.output_ui(f"files_{role}"),
        class_="drop-zone",
        data_drop=role,
    )


def _step(number: int, title: str, *content: TagChild) -> Tag:
    heading = tags.h2(tags.span(str(number), class_="step-number"), " ", title, id=f"step-{number}")
    return tags.section(heading, *content, aria_labelledby=f"step-{number}")


def _files() -> list[TagChild]:
    examples = [
        tags.button(example.title, type="button", data_action="example", value=name)
        for name, example in EXAMPLES.items()
    ]
    main = [
        _drop_zone(
            "data",
            "Counts",
            "Deaths or new cases, as your source gives them: CSV, Excel, a zip and more.",
        ),
        _drop_zone(
            "population", "Population", "Only if the counts' file lacks it, or for future years."
        ),
        _drop_zone("map", "Map", "Only to compare areas: GeoPackage, GeoJSON or a shapefile."),
    ]
    further = [
        _drop_zone("recipe", "Recipe", "To read the files as an earlier run did: its recipe.yaml."),
        _drop_zone(
            "standard", "Standard population", "Weights by age group, if you have your own."
        ),
    ]
    return [
        tags.p("Drop files on a box, or choose them. Files that belong together go in at once."),
        tags.div(*main, class_="drop-zones"),
        tags.details(tags.summary("Further files"), tags.div(*further, class_="drop-zones")),
        tags.p("Or try an example: ", *examples, class_="examples"),
    ]


def _main() -> Tag:
    return tags.main(
        tags.h1("oncotrend"),
        tags.p(
            "From your own table to a report on trends, projections or areas. Your files stay "
            "on this computer, and the page's copies are deleted when you end it.",
            class_="lead",
        ),
        tags.p(
            "The page has lost its connection. If oncotrend app is still running, reload it: "
            "your files and choices are kept.",
            id="disconnected",
            class_="box problem",
            role="alert",
            hidden=True,
        ),
        _step(1, "Give your files", *_files()),
        _step(
            2,
            "Check how they are read",
            ui.output_ui("reading_state", role="status"),
            ui.output_ui("reading_form"),
            ui.output_ui("preview"),
        ),
        _step(
            3,
            "Choose your question",
            ui.output_ui("questions"),
            ui.output_ui("chapter_form"),
            ui.output_ui("chapter_notes", role="status"),
        ),
        _step(
            4,
            "Run it, and read the report",
            ui.output_ui("buttons"),
            ui.output_ui("progress", role="status"),
            ui.output_ui("report"),
        ),
        data_max_bytes=str(MAX_BYTES),
        data_too_large=TOO_LARGE,
    )


def layout() -> Tag:
    head = tags.head(
        tags.title("oncotrend"),
        tags.meta(name="viewport", content="width=device-width, initial-scale=1"),
        tags.link(rel="icon", href="data:,"),
        tags.link(rel="stylesheet", href="static/app.css"),
        tags.script(src="static/app.js", defer=True),
    )
    # A later version replaces Shiny's spinners, whose inline script the guard would not let run.
    no_spinners = HTMLDependency("shiny-busy-indicators", "9999")
    return tags.html(head, tags.body(_main(), no_spinners), lang="en")
