"""Borrowing between places: a projection moves part of the way towards those of its peers.

This is the second stage of a model whose first is each place's own fit. `stan/borrow.stan` states
it. Its distributions are Dirichlet and beta, so here they are drawn from directly.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from oncotrend.arrays import Array
from oncotrend.inference.stan.job import Job
from oncotrend.models.apc.fit import APCFit
from oncotrend.tables.bands import Band, midpoints, widths

OWN_WEIGHT = 1.5  # the place counts as so many large peers
HALF_WEIGHT_EVENTS = 100  # a year
SHARE_CONCENTRATION = 10  # of each share's beta distribution
_RECENT_YEARS = 10  # over which a place's events are averaged


@dataclass(frozen=True)
class Shares:
    """The mean shares of the way towards the peers, on the log scale.

    Attributes
    ----------
    change : float
        Of the projected change, over all ages.
    change_by_age : float
        Of each age group's departure from that change.
    level, age_curve : float
        Of the last rates, over all ages and by age. These are shares for each decade.
    """

    change: float
    change_by_age: float
    level: float
    age_curve: float

    @classmethod
    def for_outcome(cls, outcome: str | None) -> "Shares":
        """Return the shares for cases, or else the smaller ones for deaths."""
        return FOR_CASES if outcome == "cases" else FOR_DEATHS


FOR_CASES = Shares(0.67, 0.44, 0.13, 0.45)
FOR_DEATHS = Shares(0.25, 0.10, 0.06, 0.12)


@dataclass(frozen=True, eq=False)
class Outlook:
    """What the second stage needs of one place's fit.

    Attributes
    ----------
    ages, periods : list of Band
    past_periods : int
        How many of the periods are not projected.
    log_rate : numpy.ndarray
        The posterior mean by age and period, without one-period shocks.
    recent_events : numpy.ndarray
        The expected count a year in each age group, over the last ten years.
    """

    ages: Sequence[Band]
    periods: Sequence[Band]
    past_periods: int
    log_rate: Array
    recent_events: Array

    @classmethod
    def of(cls, fit: APCFit) -> Self:
        """Summarise a fit. Any areas are pooled, by their last observed populations."""
        table = fit.table
        past = table.past_periods
        by_area = np.concatenate([log_rate.mean(axis=(0, 1)) for _, log_rate in fit.chunks()])
        if "shock" in fit.posterior:
            by_area = by_area - fit.posterior["shock"].values.mean(axis=(0, 1))
        people = np.nan_to_num(table.person_years.values[..., :past])
        area_weights = np.broadcast_to(people[..., -1:] + 1e-9, by_area.shape)
        log_rate = np.log(np.average(np.exp(by_area), axis=0, weights=area_weights))

        years = midpoints(table.periods[:past])
        is_recent = (years > years[-1] - _RECENT_YEARS) & people.any(axis=(0, 1))
        events = (np.exp(by_area[..., :past]) * people)[..., is_recent].sum(axis=(0, 2))
        recent_events = events / widths(table.periods[:past])[is_recent].sum()
        return cls(table.ages, table.periods, past, log_rate, recent_events)

    @property
    def last_and_future(self) -> Sequence[Band]:
        """The last observed period, and the projected ones."""
        return self.periods[self.past_periods - 1 :]

    @cached_property
    def checksum(self) -> str:
        layout = repr((self.ages, self.periods, self.past_periods)).encode()
        numbers = self.log_rate.tobytes() + self.recent_events.tobytes()
        return hashlib.sha256(layout + numbers).hexdigest()

    def covers(self, ages: Sequence[Band], periods: Sequence[Band]) -> bool:
        """Return whether it has just these age groups, and at least these periods."""
        return list(self.ages) == list(ages) and set(periods) <= set(self.periods)

    def over(self, periods: Sequence[Band]) -> Array:
        """Return the log rates of some of its periods, which must follow each other."""
        start = self.periods.index(periods[0])
        return self.log_rate[:, start : start + len(periods)]


@dataclass(frozen=True, eq=False)
class Borrowing:
    """The second stage for one place. Each peer must cover its ages and its `last_and_future`."""

    own: Outlook
    peers: Sequence[Outlook]
    shares: Shares

    @property
    def _decades_ahead(self) -> Array:
        years = midpoints(self.own.last_and_future)
        return (years[1:] - years[0]) / 10

    @property
    def _age_weights(self) -> Array:
        return self.own.recent_events / self.own.recent_events.sum()

    @property
    def _peer_events(self) -> Array:
        return np.array([peer.recent_events.sum() for peer in self.peers])

    def _log_rates(self) -> tuple[Array, Array]:
        """Return those of the place (age, period) and the peers, from its last observed period."""
        periods = self.own.last_and_future
        return self.own.over(periods), np.array([peer.over(periods) for peer in self.peers])

    def shifts(self, draws: int, seed: int) -> Array:
        """Return draws of what is added to the projected log rates (draw, age, period)."""
        rng = np.random.default_rng([seed, 12])
        means = np.array(astuple(self.shares))
        shares = rng.beta(
            SHARE_CONCENTRATION * means, SHARE_CONCENTRATION * (1 - means), (draws, 4)
        )
        change, change_by_age, level, age_curve = shares.T[..., None, None]
        peer_weights = self._peer_events / (self._peer_events + HALF_WEIGHT_EVENTS)
        mixture = rng.dirichlet([*peer_weights, OWN_WEIGHT], draws)

        own, peers = self._log_rates()
        gaps = np.tensordot(mixture[:, :-1], peers - own, axes=1)
        last_gap = gaps[..., :1]
        change_gap = gaps[..., 1:] - last_gap
        level_gap = (self._age_weights @ last_gap)[:, None]
        overall_gap = (self._age_weights @ change_gap)[:, None]
        return (
            change * overall_gap
            + change_by_age * (change_gap - overall_gap)
            + (1 - (1 - level) ** self._decades_ahead) * level_gap
            + (1 - (1 - age_curve) ** self._decades_ahead) * (last_gap - level_gap)
        )

    def applied_to(self, fit: APCFit, seed: int) -> APCFit:
        """Return the place's fit with its projection moved. Its past stays as it is."""
        surface = fit.posterior["surface"]
        future = surface.values[..., self.own.past_periods :]
        shifts = self.shifts(int(np.prod(fit.sample_shape)), seed).reshape(future.shape)
        moved = surface.copy()
        moved.values[..., self.own.past_periods :] += shifts
        # Stan's totals belong to the place's own projection.
        posterior = fit.posterior.drop_vars("predicted_total", errors="ignore").assign(
            surface=moved
        )
        record = {"peers": len(self.peers), "shares": asdict(self.shares)}
        return replace(fit, posterior=posterior, settings=fit.settings | {"borrowed": record})

    def job(self) -> Job:
        """Return `borrow.stan` with this place's data."""
        own, peers = self._log_rates()
        shape = (len(own), len(self._decades_ahead))
        data = {
            "A": shape[0],
            "H": shape[1],
            "K": len(peers),
            "decades_ahead": self._decades_ahead,
            "age_weight": self._age_weights,
            "own_last": own[:, 0],
            "own_future": own[:, 1:],
            "peer_last": peers[..., 0],
            "peer_future": peers[..., 1:],
            "peer_events": self._peer_events,
            "own_weight": OWN_WEIGHT,
            "half_weight_events": HALF_WEIGHT_EVENTS,
            "share_mean": np.array(astuple(self.shares)),
            "share_concentration": SHARE_CONCENTRATION,
        }
        return Job("borrow", data, {"shift": shape}, cells=0)
