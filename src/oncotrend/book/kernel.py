"""The kernel in which notebooks are executed."""

from typing import Any

from ipykernel.ipkernel import IPythonKernel

from oncotrend.process_settings import collect_rarely


class LeanKernel(IPythonKernel):
    def __init__(self, **options: Any) -> None:
        collect_rarely()
        super().__init__(**options)

    def _process_children(self) -> list[Any]:
        """The processes that shutting down waits for.

        A resource tracker ends only after its parent, so waiting for it runs into a timeout.
        """
        return [child for child in super()._process_children() if not _is_tracker(child)]


def _is_tracker(process: Any) -> bool:
    try:
        return "resource_tracker" in " ".join(process.cmdline())
    except Exception:  # it has ended; psutil, whose errors these are, is optional
        return False
