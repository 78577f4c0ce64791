"""What a planner must be told about a plan, beside its figures."""

import numpy as np

from rato.evaluation.assumptions import name_components
from rato.evaluation.limits import fixed_levels
from rato.evaluation.runner import Notices
from rato.model.arrays import Floats, Ints
from rato.model.messages import money, name_some
from rato.model.options import Options
from rato.model.results import Assessment, Validation
from rato.model.system import Period, SystemData
from rato.solve.problem import FirstStage, free_components
from rato.solve.search.methods import METHODS

_ABANDONED = 0.5  # of the units that need components are late
_OVERFIT = 0.02  # twice what a sample that grows aims at
_EXPLAINED = 3  # products


def advise(system: SystemData, options: Options, stage: FirstStage, result: Assessment, notices: Notices) -> None:
    if METHODS[options.method].certified:
        _warn_of_abandoned(system, options, result, notices)
    if result.validation is not None:
        solved, fresh = result.figures, result.validation
        warn_of_overfit(system.period, options, stage, solved.objective, fresh.objective, solved.scenarios, notices)
        _warn_of_limit(options, fresh, notices)
    _explain_levels(system, options, stage, notices)
    _explain_schedule(system.period, options, result, notices)


def _explain_schedule(period: Period, options: Options, result: Assessment, notices: Notices) -> None:
    if result.schedule is None:
        if options.horizon is not None:
            notices.add(
                "info", "option.ignored", "Without a forecast the levels hold in every period: there is no schedule."
            )
        return
    notices.add(
        "assumption",
        "plan.schedule",
        f"The proof and the costs are for the levels of the first {period}. Later ones are their own"
        " forecast plus today's buffer, rescaled to its errors. Plan again as sales come in: the figures count on it.",
    )


def _explain_levels(system: SystemData, options: Options, stage: FirstStage, notices: Notices) -> None:
    group = stage.recourse.group_of
    free = free_components(system, options) & ~stage.idle[group]
    quick = stage.idle[group] & system.bom.used
    if free.any():
        notices.add(
            "assumption",
            "plan.free_components",
            f"Holding costs nothing for {name_components(system, free)}: each is stocked about a quarter above the most"
            " that any solved scenario needs, within its limits.",
        )
    if quick.any():
        text = f"No stock is needed of {name_components(system, quick)}: each arrives within its products' windows."
        notices.add("info", "plan.quick_components", text)


def warn_of_overfit(
    period: Period, options: Options, stage: FirstStage, solved: float, fresh: float, scenarios: int, notices: Notices
) -> None:
    """A sample that was solved with caution is meant to cost more."""
    if fresh > (1 + _OVERFIT) * solved or (fresh < (1 - _OVERFIT) * solved and not stage.recourse.cautious):
        cause = "this system's rare shortages" if fresh > solved else "a figure as close as that"
        fix = "Leave --scenarios out, or raise it." if options.scenarios else "A larger --scenarios may help."
        notices.add(
            "warning",
            "sample.too_small",
            f"The plan costs {money(solved)} a {period} on the solved sample, but on fresh scenarios"
            f" {money(fresh)}: {scenarios:,} scenarios are too few for {cause}. {fix}",
        )


def _warn_of_limit(options: Options, fresh: Validation, notices: Notices) -> None:
    """A run that is cut short has no time to set the plan to the limit."""
    limit = options.cvar_limit
    if limit is not None and fresh.cvar_interval[0] > limit:
        text = f"The CVaR limit of {money(limit)} is exceeded on fresh scenarios, where it is {money(fresh.cvar)}."
        notices.add("warning", "target.cvar_exceeded", text)


def abandoned(late: Floats, needing: Floats) -> Ints:
    """The products with most of their units late, of those that need components. The worst comes first."""
    found = np.flatnonzero(late > _ABANDONED * needing + 1e-12)
    return found[np.argsort(-late[found], kind="stable")]


def abandoned_by(result: Assessment) -> Ints:
    products = result.products
    # A short simulation says little of a product that seldom sells, so it must rule out that most units ship.
    late = (
        products["demand"] * (1 - products["fill_rate_high"])
        if result.delivered and result.delivered.leads
        else products["late"]
    )
    needing = products["demand"] - products["as_new"]
    return abandoned((late - products["late_no_core"]).to_numpy(), (needing - products["late_no_core"]).to_numpy())


def _warn_of_abandoned(system: SystemData, options: Options, result: Assessment, notices: Notices) -> None:
    """Says which products the plan gives up on, and why."""
    plan, lost = result.plan, abandoned_by(result)
    if not len(lost):
        return
    names = name_some([system.products.names[j] for j in lost])
    if (plan["base_stock"].to_numpy() <= np.ceil(system.components.min_stock))[plan["holding_cost"] > 0].all():
        opening = "The plan stocks NOTHING" + (" beyond min_stock" if plan["stock_value"].any() else "")
        opening += f", and most orders for {names} will be late."
    else:
        opening = f"The plan ABANDONS {names}: most of {'its' if len(lost) == 1 else 'their'} orders will be late."
    reasons = dict.fromkeys(_reason(system, options, result, j) for j in lost[:_EXPLAINED])
    by_penalty = options.fill_rate is None and options.budget is None
    advice = ["If lateness is worse than that, raise the penalty or use --fill-rate."] * by_penalty
    notices.add("warning", "plan.abandoned", " ".join([opening, *reasons, *advice]))


def _reason(system: SystemData, options: Options, result: Assessment, j: int) -> str:
    components, name = system.components, system.products.names[j]
    if system.times is not None and system.times.late[:, j].max() > _ABANDONED:
        return f"{name} takes longer to build than its customers wait: set stocked to yes."
    quantity = system.bom.lines[:, [j]].toarray().ravel()
    needed = result.plan["lead_time_demand"].to_numpy() * (quantity > 0)
    if (held := np.isfinite(fixed_levels(system, options)) & (quantity > 0)).any():
        return f"{name} takes {name_components(system, held)}, whose level is fixed, or kept from the last plan."
    capped = components.max_stock < needed
    if capped.any():
        return f"max_stock is below the lead-time demand of {name_components(system, capped)}."
    if options.fill_rate is not None:
        return "The overall fill rate is cheaper to reach with other products; a higher --floor protects each."
    if result.floor and result.floor.extra_budget == 0:
        return "Within this budget, that costs less than serving every product."
    if result.marginal_values.get("budget_unit", 0.0) > 0 or (result.floor and result.floor.extra_budget > 0):
        return "The budget does not stretch to every product."
    periods = np.maximum(system.supply.usual_wait + 1 - system.products.window[j], 0)
    holding, penalty = float((components.holding_cost * quantity * periods).sum()), system.products.penalty[j]
    if not np.isfinite(penalty):
        return f"{name} has no penalty to make stocking pay."
    if holding > penalty:
        return (
            f"Holding the parts for one {name} through their lead times costs {money(holding)}, and a late one only"
            f" {money(penalty)}."
        )
    return (
        f"A late {name} costs {money(penalty)}, too little to pay for holding its parts through their lead times"
        f" ({money(holding)}) and for the safety stock that its demand needs."
    )
