"""From the chapter's options to its model, its rivals and the engines that fit them."""

from dataclasses import dataclass, replace
from pathlib import Path

from oncotrend.chapters.apc.options import Options
from oncotrend.errors import InputError
from oncotrend.inference.laplace import Laplace
from oncotrend.inference.stan import Stan
from oncotrend.inference.stan.programs import declared_data, program_path
from oncotrend.models.apc import APC, MODEL_NAMES, Nordpred, Trends
from oncotrend.models.apc.fit import Model
from oncotrend.models.apc.plain import plain_order
from oncotrend.models.apc.spec import DEFAULT_DAMPING, DEFAULT_PERIOD_PRIOR
from oncotrend.models.engines import Engine
from oncotrend.tables.table import RateTable


def default_model(name: str = "APC-RW2", damping: float = DEFAULT_DAMPING) -> APC:
    """Return a random-walk model as the chapter fits it to new data: overdispersed, and damped.

    Parameters
    ----------
    name : str
        `age-drift`, or `AP`, `AC` or `APC` with `-RW1` or `-RW2`.
    damping : float
        The share of a trend that lasts from one year to the next.

    Returns
    -------
    APC

    Examples
    --------
    >>> default_model("AP-RW1").overdispersion
    True
    """
    return APC.named(name, overdispersion=True, damping=damping, period_prior=DEFAULT_PERIOD_PRIOR)


def _is_random_walk_program(stan_file: str) -> bool:
    """Whether an edited program takes the data of `apc.stan`, rather than of `trends.stan`."""
    declared = declared_data(Path(stan_file))
    walk_data = declared_data(program_path("apc"))
    trends_data = declared_data(program_path("trends"))
    return "by_cohort" not in declared and len(declared & trends_data) <= len(declared & walk_data)


def chosen_model(
    name: str | Model | None = None,
    damping: float | None = None,
    stan_file: str | None = None,
    outcome: str | None = None,
) -> Model:
    """Return `Trends`, unless a name, a damping or an edited program asks for another model.

    `outcome` chooses the priors of `Trends`.
    """
    if isinstance(name, Model):
        if damping is not None:
            raise InputError("damping goes with a model's name; a model object holds its own.")
        return name
    order = plain_order(stan_file)
    if order == 1 and damping is not None:
        raise InputError("A copy of apc_rw1.stan takes no damping, as it has no trend to damp.")
    if name is None and order:
        name = f"APC-RW{order}"
    if name is None:
        wants_walks = damping is not None or (stan_file and _is_random_walk_program(stan_file))
        name = "APC-RW2" if wants_walks else Trends.label
    for model in (Trends.for_outcome(outcome), Nordpred()):
        if str(name).lower() == model.label:
            if damping is not None:
                raise InputError(f"The model {model.label} takes no damping; APC-RW2 does.")
            return model
    if not isinstance(name, str) or name not in ("age-drift", *MODEL_NAMES):
        others = ", ".join(MODEL_NAMES)
        raise InputError(f"No model {name!r}; choose trends, nordpred, age-drift, {others}.")
    return default_model(name, DEFAULT_DAMPING if damping is None else damping)


def with_steps(model: Model, years: tuple[int, ...]) -> Model:
    """Return the model with these known steps, beside any that it has."""
    if not years:
        return model
    if not isinstance(model, Trends):
        raise InputError(f"The model {model.label} takes no steps; the default, trends, does.")
    return replace(model, steps=(*model.steps, *years))


def ladder_names(table: RateTable) -> list[str]:
    """Return the random-walk models from age-drift to the fullest that the table allows."""
    order = 2 if table.past_periods > 2 else 1
    effects = ("AP", "AC", "APC") if len(table.ages) > 1 else ("AP",)
    return ["age-drift", *(f"{effect}-RW{order}" for effect in effects)]


def fast_engine(model: Model, laplace: Laplace) -> Laplace:
    """Return the settings for a model. `Trends` needs fewer points, and mirrors its draws."""
    if isinstance(model, Trends):
        return Laplace(1000, 64, laplace.seed)
    return laplace


@dataclass(frozen=True)
class Engines:
    """The engine of each of the chapter's fits. Those of many models take Stan only if asked."""

    options: Options
    is_publication: bool = False

    @property
    def _is_quick(self) -> bool:
        return self.options.profile == "quick"

    @property
    def stan_was_asked(self) -> bool:
        return self.options.engine == "stan"

    @property
    def laplace(self) -> Laplace:
        return Laplace(draws=2000 if self._is_quick else 4000, seed=self.options.seed)

    @property
    def stan(self) -> Stan | None:
        """Stan's settings, if it fits the main model, as it does the publication's by default."""
        if not self.options.choice.wants_stan(by_default=self.is_publication):
            return None
        if self._is_quick and self.is_publication:
            return self.options.choice.sampler(Stan(chains=2, draws=1200))
        return self.options.choice.sampler(Stan())

    def main(self, model: Model) -> Engine:
        if self.stan:
            return self.options.choice.main_sampler(self.stan)
        return fast_engine(model, self.laplace)

    @property
    def ladder(self) -> Engine:
        """For the random-walk models that the chosen one is compared with."""
        if self.stan and self.stan_was_asked:
            return self.stan
        return self.rival_backtest if self._is_quick else self.laplace

    @property
    def rival_backtest(self) -> Engine:
        """It has few draws, which are enough for scores that average over many cells."""
        if self.stan_was_asked:
            return self.options.choice.sampler(Stan(chains=2, draws=800))
        if self._is_quick:
            return Laplace(600, 32, self.options.seed)
        return Laplace(points=64, seed=self.options.seed)

    @property
    def main_backtest(self) -> Engine:
        """The same for the chosen model, with any edited program."""
        engine = self.rival_backtest
        if isinstance(engine, Stan) and self.options.stan_file:
            return self.options.choice.main_sampler(engine)
        return engine
