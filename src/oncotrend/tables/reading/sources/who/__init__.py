"""The raw files of the WHO Mortality Database."""

from oncotrend.tables.reading.sources.who.files import BY_HEAD, read, recognises

__all__ = ["BY_HEAD", "read", "recognises"]
