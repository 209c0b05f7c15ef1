"""A fit: joint posterior draws with labelled dimensions, and how it is stored."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import xarray as xr

from oncotrend import __version__
from oncotrend.atomic import replacing_file
from oncotrend.errors import InputError
from oncotrend.inference.diagnostics import Diagnostics

# 2 added the optional groups. A file of format 1 is one of format 2 that has none of them.
FORMAT_VERSION = 2
OPTIONAL_GROUPS = ("sample_stats", "log_likelihood", "posterior_predictive")
SAMPLE_DIMS = ("chain", "draw")


@dataclass(frozen=True)
class Fit:
    """Draws from any engine, with the data and settings that gave them.

    Stan's fits have `sample_stats`. The last two groups are large, and kept only on request.
    """

    # Names that have a meaning in a posterior of this class, even where a fit lacks them.
    OPTIONAL_VARIABLES: ClassVar[tuple[str, ...]] = ()

    posterior: xr.Dataset
    data: xr.Dataset
    diagnostics: Diagnostics
    settings: dict[str, Any]
    sample_stats: xr.Dataset | None = None
    log_likelihood: xr.Dataset | None = None
    posterior_predictive: xr.Dataset | None = None

    @property
    def added(self) -> dict[str, xr.DataArray]:
        """Draws of the variables that an edited Stan program has added, by their names in it.

        Indices count from 1, as in Stan, and `attrs["stan_block"]` is the variable's block. They
        are in `posterior` too, with `added_` before a name that the fit uses for something else.
        """
        variables = self.posterior.data_vars.values()
        return {v.attrs["stan_name"]: v for v in variables if "stan_name" in v.attrs}

    def to_datatree(self) -> xr.DataTree:
        """The fit in ArviZ's layout."""
        record = {
            "format_version": FORMAT_VERSION,
            "oncotrend_version": __version__,
            "kind": type(self).__name__,
            "diagnostics": asdict(self.diagnostics),
            "settings": self.settings,
        }
        posterior = self.posterior.assign_attrs(oncotrend=json.dumps(record))
        groups = {name: getattr(self, name) for name in OPTIONAL_GROUPS}
        present = {name: group for name, group in groups.items() if group is not None}
        return xr.DataTree.from_dict({"posterior": posterior, "observed_data": self.data} | present)

    def save(self, path: str | Path) -> None:
        """Write a netCDF file, which `load` and `arviz.from_netcdf` open."""
        with replacing_file(Path(path)) as scratch:
            if str(scratch.absolute()).isascii():
                self.to_datatree().to_netcdf(scratch, engine="netcdf4")
            else:  # the netCDF library cannot open such a path on Windows, and Python can
                scratch.write_bytes(self.to_datatree().to_netcdf(engine="netcdf4"))

    @classmethod
    def load(cls, path: str | Path) -> Self:
        try:
            source = path if str(Path(path).absolute()).isascii() else Path(path).read_bytes()
            with xr.open_datatree(source, engine="netcdf4") as tree:
                posterior = tree["posterior"].to_dataset().load()
                data = tree["observed_data"].to_dataset().load()
                groups = {g: tree[g].to_dataset().load() for g in OPTIONAL_GROUPS if g in tree}
            record = json.loads(posterior.attrs.pop("oncotrend"))
        except FileNotFoundError:
            raise InputError(f"{path}: no such file.") from None
        except (OSError, KeyError, ValueError) as error:
            raise InputError(f"{path}: not a saved oncotrend fit, or a damaged one.") from error
        if record["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"{path}: saved by oncotrend {record['oncotrend_version']} in format "
                f"{record['format_version']}; upgrade oncotrend to open it."
            )
        if cls is not Fit and record["kind"] != cls.__name__:
            raise InputError(
                f"{path}: open it with {record['kind']}.load, not {cls.__name__}.load."
            )
        checks = record["diagnostics"] | {"unbounded": tuple(record["diagnostics"]["unbounded"])}
        return cls(posterior, data, Diagnostics(**checks), record["settings"], **groups)


AnyFit = TypeVar("AnyFit", bound=Fit)
