"""The options of a run, each declared once with its default, range and meaning."""

import difflib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from numbers import Real
from typing import Any

from rato.model import limits
from rato.model.messages import InputError, Problem


@dataclass(frozen=True)
class Rule:
    """What an option means and which values it takes."""

    kind: type
    help: str
    low: float = 0.0
    high: float = math.inf
    above_low: bool = False  # whether `low` itself is out of range
    choices: tuple[str, ...] = ()
    hint: str = ""

    def fault(self, value: Any) -> str | None:
        """What the value should have been, or None if it is fine."""
        if self.choices:
            return None if value in self.choices else f"one of {', '.join(self.choices)}"
        if self.kind is bool:
            return None if value in (True, False) else "true or false"
        if self.kind is str:
            return None
        if isinstance(value, Real) and not isinstance(value, bool):
            number: Any = value
            inside = self.low <= number <= self.high and not (self.above_low and number == self.low)
            if inside and number < 1e300 and (self.kind is float or number == int(number)):
                return None
        noun = "a whole number" if self.kind is int else "a number"
        upper = "" if self.high == math.inf else f" and at most {self.high:,.15g}"
        return f"{noun} {'above' if self.above_low else 'of at least'} {self.low:g}{upper}"


def _option(default: Any, kind: type, help: str, **rule: Any) -> Any:
    return field(default=default, metadata={"rule": Rule(kind, help, **rule)})


@dataclass(frozen=True)
class Options:
    """Checked options. Build them with `resolve_options`."""

    risk_weight: float = _option(
        0.5, float, "Weight on bad periods: 0 plans for the average period, 1 for the worst ones alone.", high=1
    )
    tail: float = _option(
        0.1,
        float,
        "Share of periods that count as bad: 0.1 is the worst 10%.",
        high=0.5,
        above_low=True,
        hint="The tail is the worst share of periods, not a confidence level: for 95% confidence, give 0.05.",
    )
    scenarios: int | None = _option(
        None, int, "Sample size. Left out, it grows until the answer is stable.", low=1, high=limits.MAX_SCENARIOS
    )
    seed: int = _option(2012, int, "Seed of the random scenarios.", high=2**32 - 1)
    formulation: str = _option(
        "pooled", str, "The allocation model: ours, or the thesis's as printed.", choices=("pooled", "thesis")
    )
    method: str = _option("auto", str, "How to solve.", choices=("auto", "lshaped", "exact", "textbook"))
    safety_floor: bool = _option(False, bool, "Keep every level at or above the thesis's safety stock.")
    gap: float = _option(0.0005, float, "Stop once the plan is proved this close to the best (relative).", high=1)
    time_limit: float | None = _option(
        None, float, "Seconds after which the best plan so far is returned.", above_low=True
    )
    continuous: bool = _option(False, bool, "Allow fractions of a unit.")
    fill_rate: float | None = _option(
        None,
        float,
        "Find the cheapest plan that ships this share of demand on time.",
        high=1,
        above_low=True,
        hint="Give it as a share: 0.97 for 97%.",
    )
    floor: float | None = _option(
        None,
        float,
        "Least fill rate of each product, under a fill-rate target or in the second plan that a budget offers."
        " Left out, 0.8, or the target squared if that is less. 0 lets products be abandoned.",
        high=0.999,
        hint="Give it as a share: 0.8 for 80%.",
    )
    budget: float | None = _option(
        None, float, "Most that the base stock, with what lots add, may be worth at unit cost."
    )
    cvar_limit: float | None = _option(None, float, "Most that the mean penalty of the bad periods may be.")
    replications: int | None = _option(
        None,
        int,
        "Solve this many further samples, to bound the distance to the true optimum.",
        low=2,
        high=limits.MAX_REPLICATIONS,
    )
    information_values: bool = _option(
        False, bool, "Also report the values of the stochastic solution and of perfect information."
    )
    horizon: int | None = _option(
        None,
        int,
        "Periods ahead to give levels or forecasts for. Left out, 91 days, 26 weeks or 12 months.",
        low=1,
        high=limits.MAX_HORIZON,
    )
    threads: int | None = _option(None, int, "Threads to use. Left out, every core.", low=1, high=limits.MAX_THREADS)
    scheduler: Any = _option(None, str, "Address of a dask scheduler to run on (in Python, also a Client).")

    @property
    def product_floor(self) -> float:
        return min(0.8, round((self.fill_rate or 1.0) ** 2, 2)) if self.floor is None else self.floor

    @property
    def objective_risk_weight(self) -> float:
        """A CVaR limit takes the place of CVaR in the objective."""
        return self.risk_weight if self.cvar_limit is None else 0.0


RULES: dict[str, Rule] = {option.name: option.metadata["rule"] for option in fields(Options)}


def option_problem(name: str, value: Any) -> Problem | None:
    """What is wrong with one option, if anything."""
    if name not in RULES:
        near = difflib.get_close_matches(name, RULES, n=1)
        return Problem(f"There is no option {name}.", f"Did you mean {near[0]}?" if near else "")
    rule = RULES[name]
    wanted = rule.fault(value)
    if wanted is None:
        return None
    return Problem(f"{name} (--{name.replace('_', '-')}) is {value!r}.", f"It must be {wanted}. {rule.hint}".strip())


def resolve_options(defaults: Mapping[str, Any], given: Mapping[str, Any]) -> Options:
    """The options given, over the system's own defaults, over ours. None means not given."""
    chosen = {name: value for source in (defaults, given) for name, value in source.items() if value is not None}
    problems = [problem for name, value in chosen.items() if (problem := option_problem(name, value))]
    if problems:
        raise InputError(problems)
    typed = {name: value if RULES[name].kind is str else RULES[name].kind(value) for name, value in chosen.items()}
    return Options(**typed)
