"""What the lessons import: cmdstanpy's calls without a compiler, and the lessons' own files.

Where CmdStan is installed, `CmdStanModel` can as well come from cmdstanpy, and `from_cmdstanpy`
from ArviZ.
"""

from oncotrend.inference.stan.programs import PROGRAMS
from oncotrend.learn.stan import CmdStanMCMC, CmdStanModel, from_cmdstanpy, write_stan
from oncotrend.locations import ASSETS

DATA = ASSETS / "data"
STAN = PROGRAMS / "lessons"

__all__ = [
    "DATA",
    "STAN",
    "CmdStanMCMC",
    "CmdStanModel",
    "from_cmdstanpy",
    "write_stan",
]
