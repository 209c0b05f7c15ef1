"""The equations of the model that was fitted, as Markdown."""

from oncotrend.inference.priors import PCPrior
from oncotrend.models.apc import APC, Nordpred, Trends
from oncotrend.models.apc.fit import Model

_NORDPRED = r"""
The counts $y$ in age group $a$ and five-year period $p$ arise from $n$ person-years:

$$
\begin{aligned}
y_{ap} &\sim \operatorname{Poisson}(n_{ap}\, \lambda_{ap}), \\
\lambda_{ap} &= (A_a + D\, p + P_p + C_c)^5 .
\end{aligned}
$$

Here $D$ is the drift, $A$ is the effect of age, and $P$ and $C$ are what period and birth cohort
$c$ add to the drift. They are estimated by maximum likelihood. The fifth power makes a rate grow
more slowly than a log link would. A projection keeps the last $P$ and $C$, and adds a share of the
drift that shrinks from period to period.
"""

_TRENDS = r"""
The counts $y$ at age $a$ in year $t$, of people born in $c = t - a$, arise from $n$ person-years:

$$
\begin{aligned}
y_{at} &\sim \operatorname{Poisson}(n_{at}\, \lambda_{at}\, \varepsilon_{at}), \\
\log \lambda_{at} &= \alpha(a) + f(t) + w(t) + e(t) + g(a, t) + \gamma(c) + h(a, c) .
\end{aligned}
$$

- $\alpha$ is a smooth age curve.
- $f$ is the trend that all ages share, and $g$ is each age's own. Their slopes fade with time.
- $w$ is a level that takes a small lasting step in each year.
- $e$ is a small shock that lasts for one year.
- $\gamma$ is the effect of birth cohort, and $h$ is one that holds over some ages only.
- $\varepsilon$ has mean one, and absorbs variation beyond chance.

The terms of the log rate are Gaussian processes. All but $\alpha$ have a standard deviation
$\sigma$ with a log-normal prior.
"""

_ODD_YEARS = r"""
Any year can also bring a large step $S$ or a large shock $E$:

$$
\begin{aligned}
w(t) - w(t - 1) &\sim \operatorname{N}(S_t,\ \sigma_w^2), \\
e(t) &\sim \operatorname{N}(E_t,\ \sigma_e^2) .
\end{aligned}
$$

Each is zero in most years, and otherwise normal. A known step is always there. With a small
probability a count is a slip, and says nothing about its rate.
"""

_AREA_LEVELS = r"Area $s$ adds its own level $u_s$ to the log rate."
_AREA_TRENDS = (
    r"Area $s$ adds $u_s + f_s(t) + \alpha_s(a)$ to the log rate: its own level, trend and age "
    "curve. Their standard deviations are shared, so a small area borrows from the others."
)

_WALKS = {
    1: r"A first-order walk (RW1) expects the next value to equal the last: "
    r"$x_i \sim \operatorname{N}(x_{i-1},\ \sigma^2)$.",
    2: r"A second-order walk (RW2) expects the last trend to go on: "
    r"$x_i \sim \operatorname{N}(2 x_{i-1} - x_{i-2},\ \sigma^2)$.",
}


def _walk_terms(model: APC, has_areas: bool) -> dict[str, str]:
    """Return each term of the log rate, with what it is."""
    age = "RW2" if model.smooth_age else "free in each group"
    terms = {r"\alpha_a": f"the effect of age ({age})"}
    if model.has_drift:
        terms[r"\delta\, t_p"] = "a steady drift in time $t$"
    if model.period:
        terms[r"\beta_p"] = f"the effect of period (RW{model.period})"
    if model.cohort:
        terms[r"\gamma_c"] = f"the effect of birth cohort $c$ (RW{model.cohort})"
    if model.interactions:
        terms[r"\eta_{ap}"] = f"an interaction (RW{model.interaction_order}, through the cells)"
    if has_areas and model.area_effect:
        terms["u_s"] = "an exchangeable level for each area"
    return terms


def _random_walks(model: APC, has_areas: bool) -> str:
    cell = "{sap}" if has_areas else "{ap}"
    place = "area $s$, age group $a$" if has_areas else "age group $a$"
    mean = rf"n_{cell}\, \lambda_{cell}"
    terms = _walk_terms(model, has_areas)
    meanings = [f"- ${term}$ is {meaning}." for term, meaning in terms.items()]
    if model.overdispersion:
        mean += rf"\, \varepsilon_{cell}"
        meanings.append(r"- $\varepsilon$ has mean one, and absorbs variation beyond chance.")
    orders = {model.period, model.cohort}
    if model.smooth_age:
        orders.add(2)
    if model.interactions:
        orders.add(model.interaction_order)
    paragraphs = [
        f"The counts $y$ in {place} and period $p$ arise from $n$ person-years:",
        "$$\n\\begin{aligned}\n"
        rf"y_{cell} &\sim \operatorname{{Poisson}}({mean}), \\" + "\n"
        rf"\log \lambda_{cell} &= {' + '.join(terms)} ." + "\n\\end{aligned}\n$$",
        "\n".join(meanings),
        " ".join(text for order, text in _WALKS.items() if order in orders),
    ]
    if model.period and model.cohort and model.has_drift:
        paragraphs.append(
            "Year of birth is calendar year minus age, so no data can tell a linear trend in "
            "period from one in cohort. The model therefore has a single drift, and its "
            "second-order walks have no slope of their own."
        )
    if isinstance(model.prior, PCPrior):
        paragraphs.append(
            r"Each $\sigma$ has a penalised-complexity prior, which keeps an effect simple unless "
            "the data call for more."
        )
    return "\n\n".join(paragraphs)


def _trends(model: Trends, has_areas: bool) -> str:
    paragraphs = [_TRENDS]
    if model.shock_probability or model.step_probability:
        paragraphs.append(_ODD_YEARS)
    if has_areas:
        paragraphs.append(_AREA_TRENDS if model.area_slope else _AREA_LEVELS)
    return "\n".join(paragraphs)


def equations(model: Model, has_areas: bool) -> str:
    """Return a model's equations, and what each symbol stands for."""
    if isinstance(model, Nordpred):
        return _NORDPRED
    if isinstance(model, Trends):
        return _trends(model, has_areas)
    return _random_walks(model, has_areas)
