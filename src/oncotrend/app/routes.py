"""What the server answers beside the Shiny page: uploads, the report and the zip."""

import base64
import hashlib
from pathlib import Path

from starlette.applications import Starlette
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles

from oncotrend.app.page import shiny_app
from oncotrend.app.run_files import ARCHIVE, OUT
from oncotrend.app.runs import Run
from oncotrend.app.uploads import TOO_LARGE
from oncotrend.app.workspace import Workspace
from oncotrend.errors import OncotrendError
from oncotrend.locations import PACKAGE
from oncotrend.tables.reading.formats.sheet import MAX_BYTES

_STATIC = Path(__file__).parent / "static"
_GONE = "This report is no longer kept. The page has the latest."


def _report_policy() -> str:
    """Return the rules for a report: it loads nothing, and runs only the script that sorts."""
    script = (PACKAGE / "batch" / "sortable.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    return (
        "default-src 'none'; img-src data:; style-src 'unsafe-inline'; "
        f"script-src 'sha256-{digest}'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'"
    )


def web_app(workspace: Workspace, token: str) -> Starlette:
    """Return the whole application, below `/TOKEN/`. It still needs its `Guard`."""

    async def upload(request: Request) -> Response:
        # Shiny's own uploads have no limit, lose the files' names, and end with their tab.
        name = request.query_params.get("name", "")
        if int(request.headers.get("content-length", 0)) > MAX_BYTES:
            return PlainTextResponse(f"{name}: {TOO_LARGE}", 413)
        role = request.path_params["role"]
        try:
            return PlainTextResponse(await workspace.uploads.receive(role, name, request.stream()))
        except OncotrendError as error:
            return PlainTextResponse(str(error), 400)
        except OSError as error:
            return PlainTextResponse(f"{name}: cannot be saved ({error.strerror}).", 507)
        except ClientDisconnect:
            return Response(status_code=400)

    def finished_run(request: Request) -> Run | None:
        run = workspace.finished
        if run and run.folder.name == request.path_params["run"]:
            return run
        return None

    async def report(request: Request) -> Response:
        if run := finished_run(request):
            files = StaticFiles(directory=run.folder / OUT)
            response = await files.get_response(request.path_params["path"], request.scope)
            response.headers["Content-Security-Policy"] = _report_policy()
            return response
        return PlainTextResponse(_GONE, 404)

    async def archive(request: Request) -> Response:
        if run := finished_run(request):
            name = f"oncotrend-{run.request.chapter.name}.zip"
            return FileResponse(run.folder / ARCHIVE, filename=name)
        return PlainTextResponse(_GONE, 404)

    routes = [
        Route("/upload/{role}", upload, methods=["PUT"]),
        Route("/runs/{run}/zip", archive),
        Route("/runs/{run}/report/{path:path}", report),
        Mount("/static", StaticFiles(directory=_STATIC)),
        Mount("/", shiny_app(workspace)),
    ]
    return Starlette(routes=[Mount(f"/{token}", routes=routes)])
