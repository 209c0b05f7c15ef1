"""Writes a job as the files that any Stan interface can sample."""

import json
from pathlib import Path

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.stan.further_data import further_data
from oncotrend.inference.stan.job import Job, as_declared
from oncotrend.inference.stan.programs import program_text
from oncotrend.inference.stan.settings import Stan

FEW_CELLS = 5000  # up to here, an export generates the pointwise quantities unasked


def _as_json(values: Array) -> str:
    """Return an array as JSON. A basis repeats few numbers often, so each is formatted once."""
    if values.ndim != 2 or not values.size:
        return json.dumps(values.tolist(), allow_nan=False)
    distinct, positions = np.unique(values, return_inverse=True)
    numerals = np.array(_as_json(distinct)[1:-1].split(", "), dtype=object)
    rows = numerals[positions.reshape(values.shape)].tolist()
    return "[[" + "], [".join(map(", ".join, rows)) + "]]"


def exported(job: Job, settings: Stan | None = None) -> dict[str, str]:
    """Return the files, by name, with which any Stan interface samples the job."""
    settings = settings or Stan()
    data = {**job.data, "pointwise": int(settings.pointwise or job.cells <= FEW_CELLS)}
    text = program_text(Path(settings.program) if settings.program else job.program)
    if settings.program:  # the two files must run together
        data = as_declared(data, job.former_names_in(text))
        data |= further_data(settings.data, job, text)
    lines = (f" {json.dumps(name)}: {_as_json(np.asarray(value))}" for name, value in data.items())
    files = {
        "model.stan": text,
        "data.json": "{\n" + ",\n".join(lines) + "\n}\n",
    }
    if job.plain != job.program:
        files["plain.stan"] = program_text(job.plain)
    return files
