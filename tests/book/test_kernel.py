import nbformat

from oncotrend.book.execute import execute

SOURCE = """
import atexit, pathlib
from joblib import Parallel, delayed

Parallel(2)(delayed(abs)(k) for k in range(4))
atexit.register(pathlib.Path(mark).touch)
"""


def test_a_kernel_that_had_workers_ends_by_itself_and_quietly(tmp_path, capfd):
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SOURCE)])
    notebook.metadata.kernelspec = {"name": "python3", "language": "python", "display_name": ""}
    execute("workers", notebook, {"mark": str(tmp_path / "ended")}, tmp_path / "out.ipynb")
    assert (tmp_path / "ended").exists()  # a kernel that is terminated runs no exit handler
    assert capfd.readouterr().err == ""
