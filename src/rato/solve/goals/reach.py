"""The targets of a run, with each product's floor; and what is said of those that are out of reach."""

import numpy as np
from scipy import special

from rato.evaluation.outcomes import Policy, Scenarios
from rato.evaluation.sizes import FEWEST_SCENARIOS
from rato.model.arrays import Bools, Floats, share_of, sum_by
from rato.model.messages import TargetError, name_some
from rato.model.system import SystemData
from rato.scenarios.design import Purpose
from rato.scenarios.flows import component_flows, too_late
from rato.scenarios.sources import source_of
from rato.scenarios.use import lead_time_demand
from rato.scenarios.use_error import lead_time_sd
from rato.solve.problem import FirstStage
from rato.solve.solution import SolveJob
from rato.solve.targets import ROUNDING, Targets, with_total

_RARE = 100  # periods for each order, beyond which a sample says too little of a product
_ONE_ORDER = 0.8  # about the share of a rare product that ships from the stock for one order of variance over mean


def targets_for(job: SolveJob, stage: FirstStage, floor: float) -> tuple[Targets, Floats]:
    """A product with no target of its own gets the `floor`, or a little under what it can reach.

    That of a product which hardly ever sells is a lower limit on its parts. Returns those limits too.
    """
    system, n = job.system, len(stage.penalty)
    rate = np.append(system.products.fill_rate_target, job.options.fill_rate or np.nan)
    asked, floors, least = np.isfinite(rate), np.ones(n + 1), stage.least
    if ((rate[:-1] == 1) | (rate[-1] == 1))[source_of(system).unbounded].any():
        message = "No stock reaches a fill rate of 100%, since demand has no upper limit. Ask for less, say 0.999."
        raise TargetError(message, {"fill_rate": 0.999})
    if floor:
        design = job.design(
            job.listed or FEWEST_SCENARIOS * (10 if np.isfinite(stage.most).any() else 1), Purpose.CHECK
        )
        fullest = Scenarios(design, stage.recourse, job.runner.workers).measure(Policy(stage.high, np.ones(n)))
        demand, needing = fullest.demand.sum(axis=0), sum_by(stage.recourse.product, fullest.units, n)
        rare = (system.demand.sd**2 > _RARE * system.demand.mean**2) & ~asked[:-1] & (not job.listed)
        late = fullest.late.sum(axis=0)  # with any stock
        allowed = share_of(np.maximum((1 - floor) * needing, late + (1 - floor) / 2 * (needing - late)), demand).round(
            9
        )
        floors[:-1] = np.where(rare | (needing <= 0), 1.0, allowed)
        least = np.clip(_covering(system, stage, rare, floor), least, stage.most)
    targets = Targets(np.where(asked, 1 - rate, floors), asked)
    _check_cores(system, targets)
    return targets, least


def _covering(system: SystemData, stage: FirstStage, products: Bools, floor: float) -> Floats:
    """Levels that hold an order of any of these products, beyond what the lead time mostly takes."""
    recourse, order = stage.recourse, share_of(system.demand.sd**2, system.demand.mean) * products
    order = np.maximum(order * np.log(1 - floor) / np.log(1 - _ONE_ORDER), np.minimum(order, 1.0))
    use, room = recourse.use, np.zeros(recourse.groups)
    np.maximum.at(room, recourse.rows.group[use.row], use.value * order[recourse.product[use.column]])
    levels = (room > 0) * (
        recourse.by_group(lead_time_demand(system) + max(special.ndtri(floor), 0) * lead_time_sd(system)) + room
    )
    return np.maximum(np.rint(levels), room > 0) if stage.whole else levels


def _check_cores(system: SystemData, targets: Targets) -> None:
    """Raises TargetError where the demand that finds no core, or no time, is alone more than a target allows."""
    flows, slow = component_flows(system), too_late(system)
    unmet = flows.new * ~system.cores.build_new + slow
    used = share_of(with_total(unmet), targets.allowed(flows.product_demand)) * targets.asked
    if (used > 1).any():
        counted = (used[:-1] > 1) | (used[-1] > 1)
        names = name_some([system.products.names[j] for j in np.flatnonzero(counted * unmet)])
        cause = f"Too few cores come back for the fill-rate target: {names} cannot be built new."
        cause += " Setting keep_cores to yes may help." * (not system.cores.kept)
        if slow[counted].any():
            cause = (
                f"Building takes longer than customers wait for {names}. Set stocked to yes, or lengthen the window."
            )
        raise _error(f"{cause} With any stock of parts", system, targets, used)


def unreachable(system: SystemData, targets: Targets, used: Floats) -> TargetError:
    """`used` is with every level at its limit."""
    limits = {
        "max_stock": np.isfinite(system.components.max_stock).any(),
        "the overrides": system.overrides is not None,
        "the cores that come back": not system.cores.build_new.all(),
    }
    within = " and ".join(name for name, binds in limits.items() if binds) or "max_stock"
    if targets.asked.sum() == 1:
        cause = f"The fill-rate target cannot be reached within {within}"
    else:
        cause = f"No order of priority was found that reaches every fill-rate target within {within}"
    return _error(f"{cause}. With every level at its limit", system, targets, used)


def _error(opening: str, system: SystemData, targets: Targets, used: Floats) -> TargetError:
    reached = np.floor(1e4 * np.maximum(1 - used * (targets.late_share + ROUNDING), 0.0)) / 1e4  # as it is shown
    worst = np.argsort(-used[:-1], kind="stable")
    own = {system.products.names[j]: float(reached[j]) for j in worst[targets.asked[worst]]}
    achievable: dict[str, object] = {"fill_rate_target": own} if own else {}
    said = [f"{rate:.2%} for {name}" for name, rate in own.items()]
    if targets.asked[-1]:
        achievable["fill_rate"] = float(reached[-1])
        said.insert(0, f"{reached[-1]:.2%} overall")
    return TargetError(f"{opening}, what can be had is {name_some(said)}.", achievable)
