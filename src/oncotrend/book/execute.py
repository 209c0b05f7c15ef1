"""Runs one notebook with papermill, in this interpreter's environment."""

import io
import logging
import os
import signal
import sys
import threading
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, ClassVar

import nbformat
import papermill
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient.exceptions import DeadKernelError
from tqdm import tqdm

from oncotrend import errors
from oncotrend.inference.stan.progress import PREFIX

_LEAN = "--IPKernelApp.kernel_class=oncotrend.book.kernel.LeanKernel"


class _OwnKernel(AsyncKernelManager):
    """Ignores installed kernels, which may belong to an environment without oncotrend."""

    started: ClassVar[weakref.WeakSet["_OwnKernel"]] = weakref.WeakSet()

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)

    async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
        # The caller has already tried each origin, once.
        environment = os.environ | {"ONCOTREND_OFFLINE": "1"}
        # joblib would warn of what it clears up after a kernel that was stopped.
        filters = os.environ.get("PYTHONWARNINGS"), "ignore:resource_tracker"
        environment["PYTHONWARNINGS"] = ",".join(filter(None, filters))
        arguments = [*options.pop("extra_arguments", []), "--log-level=ERROR", _LEAN]
        await super().start_kernel(env=environment, extra_arguments=arguments, **options)
        self.started.add(self)

    async def _async_interrupt_kernel(self) -> None:
        """Shutting down starts with an interrupt, which an idle kernel may log as an error."""


def stop_kernels() -> None:
    """End the notebooks that other threads are running. Each then fails, and cleans up."""
    for manager in list(_OwnKernel.started):
        if process := getattr(manager.provisioner, "process", None):
            with suppress(OSError):
                if hasattr(os, "killpg") and process.poll() is None:
                    os.killpg(process.pid, signal.SIGTERM)  # its workers and samplers too
                process.kill()


class _Progress(io.TextIOBase):
    """Passes the kernel's reports of progress on, as they come."""

    def write(self, text: str) -> int:
        for line in text.splitlines():
            if line.startswith(PREFIX):
                tqdm.write(line, sys.stderr)  # above the bar of cells, if there is one
        return len(text)


def _without_progress(notebook: nbformat.NotebookNode) -> nbformat.NotebookNode:
    for cell in (cell for cell in notebook.cells if cell.cell_type == "code"):
        for stream in (output for output in cell.outputs if output.output_type == "stream"):
            lines = stream.text.splitlines(keepends=True)
            stream.text = "".join(line for line in lines if not line.startswith(PREFIX))
        cell.outputs = [output for output in cell.outputs if output.get("text") != ""]
    return notebook


@contextmanager
def _interruptible() -> Iterator[threading.Event]:
    """Ctrl-C and SIGTERM kill the kernel, and are raised when its client has closed.

    Raised at once, they would land in the client's event loop, which prints tracebacks.
    """
    stopped, before = threading.Event(), {}

    def stop(*_: object) -> None:
        stopped.set()
        stop_kernels()

    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) is signal.default_int_handler:
                before[number] = signal.signal(number, stop)
    try:
        yield stopped
    except Exception:
        if not stopped.is_set():
            raise
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if stopped.is_set():
        raise KeyboardInterrupt


def execute(
    name: str,
    notebook: nbformat.NotebookNode,
    parameters: Mapping[str, Any],
    output: Path,
    on_cell: Callable[[nbformat.NotebookNode], None] | None = None,
) -> nbformat.NotebookNode:
    """Write the executed notebook to `output`. A failure is raised with its cause.

    `on_cell` is called as each cell of code starts.
    """
    logging.getLogger("papermill").setLevel(logging.CRITICAL)

    def starting(cell: nbformat.NotebookNode, **_: object) -> None:
        if stopped.is_set():  # before there was a kernel to kill
            stop_kernels()
        elif on_cell:
            on_cell(cell)

    bar = sys.stderr.isatty() and not on_cell
    try:
        with _interruptible() as stopped:
            executed = papermill.execute_notebook(
                notebook,
                str(output),
                dict(parameters),
                kernel_name="python3",
                kernel_manager_class=_OwnKernel,
                progress_bar={"desc": name, "leave": False} if bar else False,
                stderr_file=_Progress(),
                request_save_on_cell_execute=False,
                on_cell_execute=starting,
            )
    except papermill.PapermillExecutionError as error:
        if error.ename == errors.InputError.__name__:
            raise errors.InputError(f"Chapter {name}: {error.evalue}") from None
        cause = f"{error.ename}: {error.evalue}"
        raise errors.BuildError(
            f"Chapter {name} failed in cell {error.exec_count}. {cause}"
        ) from None
    except DeadKernelError:
        raise errors.BuildError(
            f"Chapter {name} failed: its kernel died (out of memory?)."
        ) from None
    if any(
        cell.metadata.get("papermill", {}).get("status") != "completed" for cell in executed.cells
    ):
        raise KeyboardInterrupt  # papermill swallows it and returns what ran
    return _without_progress(executed)
