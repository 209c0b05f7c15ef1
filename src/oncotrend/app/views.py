"""The changing parts of the page, as HTML. `htmltools` keeps all text as text."""

from collections.abc import Mapping, Sequence

from htmltools import HTML, Tag, TagAttrs, TagChild, TagList, tags

from oncotrend.app.controls import Control, Form, Group
from oncotrend.app.preview import Excerpt, Preview, Understood
from oncotrend.app.run_files import Status
from oncotrend.app.runs import Run
from oncotrend.app.uploads import Upload
from oncotrend.chapters.catalogue import QUESTIONS, Chapter
from oncotrend.report.folders import REPORT
from oncotrend.report.markup import png_address
from oncotrend.tables.labels import listing

_LONGEST_CELL = 60  # characters


def _box(kind: str, heading: str, text: str = "") -> Tag:
    return tags.p(tags.strong(heading), " ", tags.span(text), class_=f"box {kind}")


def _size(size: int) -> str:
    if size < 1024**2:
        return f"{size / 1024:,.0f} kB"
    return f"{size / 1024**2:,.1f} MB"


def file_list(uploads: Sequence[Upload]) -> TagChild:
    items = TagList()
    for number, upload in enumerate(uploads):
        box = tags.input(
            type="checkbox",
            id=f"use-{upload.role}-{number}",
            value=upload.name,
            checked=upload.in_use,
            data_action="use",
            data_role=upload.role,
        )
        items.append(tags.label(box, f" Use {upload.name} ({_size(upload.size)})", class_="file"))
    return items


def _control(control: Control, action: str) -> Tag:
    attributes: TagAttrs = {"id": control.id, "data-action": action}
    explanation = None
    if control.help:
        attributes["aria-describedby"] = f"{control.id}-help"
        explanation = tags.p(control.help, id=f"{control.id}-help", class_="hint")
    if control.choices:
        options = [
            tags.option(label, value=value, selected=value == control.value)
            for value, label in control.choices
        ]
        field = tags.select(attributes, *options)
    else:
        field = tags.input(
            attributes,
            type="text",
            value=control.value,
            placeholder=control.placeholder,
            autocomplete="off",
        )
    label = tags.label(control.label, for_=control.id)
    if control.is_question and not control.value:
        mark = tags.span("needs an answer", class_="mark")
        return tags.div(label, mark, field, explanation, class_="control open")
    return tags.div(label, field, explanation, class_="control")


def _group(group: Group, action: str) -> Tag:
    explanation = tags.p(group.help, class_="hint") if group.help else None
    controls = tags.div(*(_control(each, action) for each in group.controls), class_="controls")
    if not group.folded:
        return tags.fieldset(tags.legend(group.title), explanation, controls)
    name = group.title.lower().replace(" ", "-")
    chosen = sum(bool(control.value) for control in group.controls)
    title = f"{group.title} ({chosen} set)" if chosen else group.title
    return tags.details(tags.summary(title, id=f"open-{name}"), explanation, controls, id=name)


def reading_form(form: Form) -> TagChild:
    if not form:
        return None
    forget = tags.button("Undo all these choices", type="button", id="forget", data_action="forget")
    return TagList(*(_group(group, "reading") for group in form), tags.p(forget))


def chapter_form(form: Form) -> TagChild:
    return TagList(*(_group(group, "parameter") for group in form))


def reading_state(shown: Preview | None, is_busy: bool) -> TagChild:
    if is_busy:
        return _box("busy", "Reading the files…")
    if shown is None:
        return tags.p("Your file will appear here, beside the table as it was understood.")
    if shown.understood:
        return _box("good", "The table has been read.", shown.understood.summary)
    if shown.questions:
        return _box("open", "Something is still open.", shown.problem)
    return _box("problem", "The table cannot be read yet.", shown.problem)


def _excerpt(excerpt: Excerpt) -> TagChild:
    width = max(map(len, excerpt.rows))
    headings = [tags.th(str(number), scope="col") for number in range(1, width + 1)]
    rows = [
        tags.tr(tags.th(str(number), scope="row"), *(tags.td(c[:_LONGEST_CELL]) for c in cells))
        for number, cells in zip(excerpt.numbers, excerpt.rows, strict=True)
    ]
    table = tags.table(
        tags.thead(tags.tr(tags.th("Row", scope="col"), *headings)), tags.tbody(*rows)
    )
    extent = f"The first {len(rows)} of {excerpt.row_count:,} rows that are not empty"
    if width < excerpt.column_count:
        extent += f", and {width} of {excerpt.column_count:,} columns"
    return TagList(
        tags.div(table, class_="ot-scroll", tabindex="0", role="group", aria_label=excerpt.name),
        tags.p(f"{extent}.", class_="hint"),
    )


def _details(understood: Understood) -> TagChild:
    parts = TagList()
    if understood.account:
        parts.append(tags.p(understood.account, class_="box"))
    if understood.plot:
        address = png_address(understood.plot)
        image = tags.img(src=address, alt=f"A plot. {understood.caption}")
        parts.append(tags.figure(image, tags.figcaption(understood.caption)))
    if understood.notes:
        parts.append(tags.h3("What was assumed"))
        parts.append(tags.ul(*map(tags.li, understood.notes), class_="notes"))
    return parts


def preview(shown: Preview | None) -> TagChild:
    if shown is None:
        return None
    files = TagList()
    for excerpt in shown.excerpts.values():
        files.append(tags.h3(f"The file {excerpt.name}"))
        files.append(_excerpt(excerpt))
    if not shown.understood:
        return files
    table = tags.div(
        tags.h3("The table, as it was understood"), HTML(shown.understood.table_html), id="table"
    )
    return TagList(
        tags.div(tags.div(files), table, class_="side-by-side"),
        _box("note", "The map.", shown.map_note) if shown.map_note else None,
        _details(shown.understood),
    )


def questions(lacking: Mapping[str, Sequence[str]], chosen: Chapter | None) -> TagChild:
    items = []
    for name, question in QUESTIONS.items():
        button = tags.input(
            type="radio",
            name="question",
            id=f"question-{name}",
            value=name,
            checked=chosen is not None and chosen.name == name and not lacking[name],
            disabled=bool(lacking[name]),
            data_action="chapter",
        )
        remark = f"Needs {listing(lacking[name])}." if lacking[name] else f"The chapter {name}."
        text = tags.span(tags.strong(f"{question}."), " ", tags.span(remark, class_="hint"))
        items.append(tags.label(button, text, class_="question"))
    return tags.fieldset(tags.legend("Your question", class_="visually-hidden"), *items)


def chapter_notes(problem: str, unused_files: Sequence[str]) -> TagChild:
    parts = TagList()
    if problem:
        parts.append(_box("problem", "An option cannot be used.", problem))
    if unused_files:
        parts.append(_box("note", "Not used with these options:", f"{listing(unused_files)}."))
    return parts


def buttons(is_running: bool) -> TagChild:
    def button(label: str, action: str, is_off: bool) -> Tag:
        # One that is off can keep the keyboard's focus, which `disabled` would not allow.
        off = "true" if is_off else "false"
        return tags.button(label, type="button", id=action, data_action=action, aria_disabled=off)

    return tags.p(button("Run", "run", is_running), " ", button("Cancel", "cancel", not is_running))


def progress(refusal: str, status: Status | None, is_outdated: bool) -> TagChild:
    kept = "Your files and choices are kept."
    parts = TagList()
    if refusal:
        parts.append(_box("problem", "It cannot run yet.", refusal))
    elif status is None:
        return None
    elif status.state == "running":
        bar = tags.progress(value=str(status.percent), max="100", aria_label="Progress")
        return TagList(bar, tags.p(f"{status.message}…"))
    elif status.state == "failed":
        parts.append(_box("problem", "The run failed.", f"{status.message}\n{kept}"))
    elif status.state == "cancelled":
        parts.append(_box("note", "The run was cancelled.", kept))
    elif status.message:
        parts.append(_box("open", "The report is ready, but not whole.", status.message))
    elif not is_outdated:
        parts.append(_box("good", "The report is ready."))
    if is_outdated:
        parts.append(_box("open", "The report below is from earlier files or choices."))
    return parts


def report(run: Run | None) -> TagChild:
    if run is None:
        return None
    address = f"runs/{run.folder.name}/report/{REPORT}"
    contents = "the report, its tables and figures, the recipe, the executed notebook"
    if run.request.how.by:
        contents = "the report, each stratum's page, the tables and figures, the recipe"
    return TagList(
        tags.p(tags.a("Open the report in a tab of its own", href=address, target="_blank")),
        tags.iframe(src=address, title="The report"),
        tags.h2(tags.span("5", class_="step-number"), " Take it with you"),
        tags.p(
            tags.a("Download the zip", href=f"runs/{run.folder.name}/zip", download="", id="zip")
        ),
        tags.p(
            f"It holds {contents}, and the lines below. ",
            tags.strong("It also has a copy of your files,"),
            " in the folder input, so look at that before you pass it on.",
        ),
        tags.h3("To repeat it, in the unpacked folder"),
        tags.pre(run.command, id="command"),
        tags.pre(run.python, id="python"),
    )
