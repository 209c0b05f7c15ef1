"""A fit: joint posterior draws with labelled dimensions, and how it is stored."""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, ClassVar, Self, TypeVar

import xarray as xr

from oncotrend import __version__
from oncotrend.atomic import replacing_file
from oncotrend.errors import InputError, OncotrendError
from oncotrend.inference.diagnostics import Diagnostics

# 2 added the optional groups. A file of format 1 is one of format 2 that has none of them.
FORMAT_VERSION = 2
OPTIONAL_GROUPS = ("sample_stats", "log_likelihood", "posterior_predictive")
SAMPLE_DIMS = ("chain", "draw")


class SaveError(OncotrendError, OSError):
    """A fit could not be written, as on a full disk."""


@dataclass(frozen=True)
class Fit:
    """Draws from any engine, with the data and settings that gave them.

    Attributes
    ----------
    posterior : xarray.Dataset
        Joint draws. Each variable's first two dimensions are `chain` and `draw`.
    data : xarray.Dataset
        The data that were fitted.
    diagnostics : Diagnostics
        Whether the fit `converged`, and its `problems` in words.
    settings : dict
        The model's and the engine's settings.
    sample_stats : xarray.Dataset or None
        The sampler's statistics. Only Stan's fits have them.
    log_likelihood, posterior_predictive : xarray.Dataset or None
        Draws for each cell. They are large, so a fit has them only on request.

    Examples
    --------
    >>> import tempfile
    >>> from oncotrend.datasets.denmark import load_denmark
    >>> from oncotrend.inference.laplace import Laplace
    >>> from oncotrend.models.apc import APCFit, fit_apc
    >>> fit = fit_apc(load_denmark("lung")[0], engine=Laplace(draws=200, points=32))
    >>> fit.posterior["surface"].dims
    ('chain', 'draw', 'age', 'period')
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/fit.nc")
    ...     APCFit.load(f"{folder}/fit.nc").posterior.equals(fit.posterior)
    True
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
        """Return the fit in ArviZ's layout.

        Returns
        -------
        xarray.DataTree
            The groups `posterior` and `observed_data`, and any optional ones.
        """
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

    def _write(self, path: Path) -> None:
        tree = self.to_datatree()
        if not str(path.absolute()).isascii():
            # The netCDF library cannot open such a path on Windows, and Python can.
            path.write_bytes(tree.to_netcdf(engine="netcdf4"))
            return
        try:
            tree.to_netcdf(path, engine="netcdf4")
        except (RuntimeError, OSError):
            # The library's message does not give the cause, and it may keep the file open.
            path.write_bytes(b"")  # frees the space even so
            free_bytes = shutil.disk_usage(path).free
            raise OSError(
                f"the disk may be full: the fit needs about {tree.nbytes / 1e6:,.1f} MB, and "
                f"{free_bytes / 1e6:,.1f} MB are free"
            ) from None

    def save(self, path: str | Path) -> None:
        """Write a netCDF file, which `load` and `arviz.from_netcdf` open.

        Parameters
        ----------
        path : str or Path
            An existing file is replaced only once the new one is whole.

        Raises
        ------
        OncotrendError
            If the file cannot be written, as on a full disk.
        """
        try:
            with replacing_file(Path(path)) as scratch:
                self._write(scratch)
        except OSError as error:
            cause = error.strerror or error
            raise SaveError(f"{path}: the fit could not be saved ({cause}).") from error

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Open a file that `save` wrote.

        Parameters
        ----------
        path : str or Path
            A fit of this class. `Fit.load` opens a fit of any model.

        Returns
        -------
        Fit

        Raises
        ------
        InputError
            If the file is missing, damaged, of another class, or from a newer version.
        """
        try:
            source = path if str(Path(path).absolute()).isascii() else Path(path).read_bytes()
            with xr.open_datatree(source, engine="netcdf4") as tree:
                posterior = tree["posterior"].to_dataset().load()
                data = tree["observed_data"].to_dataset().load()
                groups = {g: tree[g].to_dataset().load() for g in OPTIONAL_GROUPS if g in tree}
            record = json.loads(posterior.attrs.pop("oncotrend"))
        except FileNotFoundError:
            raise InputError(f"{path}: no such file.") from None
        except (OSError, RuntimeError, AttributeError, KeyError, ValueError) as error:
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
