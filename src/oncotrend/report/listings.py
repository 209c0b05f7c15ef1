"""Blocks that show a Stan program, or hand it over with its data."""

from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.export import exported
from oncotrend.inference.stan.job import Job
from oncotrend.inference.stan.programs import blocks, program_path, read_source
from oncotrend.report.blocks import Files, Markdown


def stan_listing(name: str, *parts: str) -> Markdown:
    """List a Stan program from its file: all of it, or the blocks named.

    The listing is headed by the file's name if it starts where the file does.
    """
    sources = blocks(name)
    if parts:
        text = "\n".join(sources[part] for part in parts)
    else:
        text = read_source(program_path(name)).strip()
    listing = f"```stan\n{text}\n```"
    if parts and parts[0] != next(iter(sources)):
        return Markdown(listing)
    return Markdown(f"`stan/{name}.stan`\n\n{listing}")


def stan_export(job: Job, settings: Stan | None = None, folder: str = "stan") -> Files:
    """Save a program and its data, for any Stan interface."""
    return Files(lambda: {f"{folder}/{n}": text for n, text in exported(job, settings).items()})
