"""The Shiny page. Each tab is a view of the one workspace, and sends it the user's actions."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from htmltools import TagChild
from shiny import App, Inputs, Outputs, Session, reactive, render

from oncotrend.app import views
from oncotrend.app.controls import Control, Form, find_control, with_control
from oncotrend.app.examples import EXAMPLES
from oncotrend.app.layout import layout
from oncotrend.app.uploads import ROLES
from oncotrend.app.workspace import Workspace
from oncotrend.chapters.catalogue import QUESTIONS

_POLL_SECONDS = 0.1


def _version(workspace: Workspace) -> tuple[Any, ...]:
    """Return something that changes whenever the page has to."""
    run = workspace.run
    return (
        workspace.changes,
        workspace.previewer.is_busy,
        workspace.previewer.preview,
        workspace.refusal,
        run,
        run and run.status,
    )


def _results(workspace: Workspace) -> tuple[Any, ...]:
    return (workspace.finished,)


# Each part of the page: what it shows of the workspace, and the view that takes those values
_PARTS: dict[str, tuple[Callable[[Workspace], tuple[Any, ...]], Callable[..., TagChild]]] = {
    **{
        f"files_{role}": (
            lambda w, role=role: (tuple(f for f in w.uploads.listing() if f.role == role),),  # type: ignore[misc]
            views.file_list,
        )
        for role in ROLES
    },
    "reading_state": (lambda w: (w.preview, w.previewer.is_busy), views.reading_state),
    "reading_form": (lambda w: (w.reading_form(),), views.reading_form),
    "preview": (lambda w: (w.preview,), views.preview),
    "questions": (
        lambda w: ({name: w.lacking(name) for name in QUESTIONS}, w.chapter),
        views.questions,
    ),
    "chapter_form": (lambda w: (w.chapter_form(),), views.chapter_form),
    "chapter_notes": (lambda w: (w.parameters_problem(), w.unused_files()), views.chapter_notes),
    "buttons": (lambda w: (w.is_running,), views.buttons),
    "progress": (
        lambda w: (w.refusal, w.run and w.run.status, w.report_is_outdated),
        views.progress,
    ),
    "report": (_results, views.report),
}


class _Tab:
    """One tab's parts. A part is drawn again only if what it shows has changed."""

    def __init__(self, workspace: Workspace, output: Outputs) -> None:
        self._workspace = workspace
        self._shown: dict[str, tuple[Any, ...]] = {}
        self._html: dict[str, reactive.Value[TagChild]] = {}
        for name in _PARTS:
            self._add_part(name, output)

    def _add_part(self, name: str, output: Outputs) -> None:
        html = self._html[name] = reactive.Value[TagChild](None)

        @output(id=name, suspend_when_hidden=False)
        @render.ui
        def _() -> TagChild:
            return html.get()

    def refresh(self) -> None:
        for name, (values_of, view) in _PARTS.items():
            values = values_of(self._workspace)
            if values != self._shown.get(name):
                self._shown[name] = values
                self._html[name].set(view(*values))

    def _chosen(self, part: str, control_id: str, value: str) -> Control | None:
        """Return a control of this tab's form with its new value, if it can take that."""
        form: Form = self._shown[part][0]
        control = find_control(form, control_id)
        if control is None or not control.allows(value):
            return None
        control = replace(control, value=value.strip())
        self._shown[part] = (with_control(form, control),)  # which the tab shows already
        return control

    def act(self, action: Any) -> None:
        """Do what `static/app.js` has sent. Anything else is passed over."""
        workspace = self._workspace
        match action:
            case {"name": "uploaded", "role": str(role), "files": [*names]} if role in ROLES:
                workspace.use_files(role, list(map(str, names)))
            case {"name": "use", "role": str(role), "value": str(name), "checked": bool(in_use)}:
                workspace.set_in_use(role, name, in_use)
            case {"name": "example", "value": str(name)} if name in EXAMPLES:
                workspace.use_example(name)
            case {"name": "reading", "id": str(control_id), "value": str(value)}:
                if control := self._chosen("reading_form", control_id, value):
                    workspace.choose_reading(control)
            case {"name": "forget"}:
                workspace.forget_reading_choices()
            case {"name": "chapter", "value": str(name)} if name in QUESTIONS:
                workspace.choose_chapter(name)
            case {"name": "parameter", "id": str(control_id), "value": str(value)}:
                if control := self._chosen("chapter_form", control_id, value):
                    workspace.choose_parameter(control)
            case {"name": "run"}:
                workspace.start_run()
            case {"name": "cancel"}:
                workspace.cancel_run()


def shiny_app(workspace: Workspace) -> App:
    def server(input: Inputs, output: Outputs, session: Session) -> None:
        tab = _Tab(workspace, output)
        session.on_flushed(workspace.previewer.start)  # any sooner, it would delay the page

        @reactive.poll(lambda: _version(workspace), _POLL_SECONDS)
        def changed() -> None:
            """Nothing is read here: what depends on this runs again after each change."""

        @reactive.effect(priority=1)
        def _refresh() -> None:
            changed()
            tab.refresh()

        @reactive.effect
        @reactive.event(input.action)
        def _act() -> None:
            tab.act(input.action())
            tab.refresh()

    app = App(layout(), server)
    app.sanitize_errors = True
    return app
