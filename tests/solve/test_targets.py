from dataclasses import replace

import newsvendor
import numpy as np
import pytest
import unreduced
from scipy.optimize import brentq
from systems import build, random_system

from rato.evaluation.given import evaluate
from rato.model.messages import InputError, TargetError
from rato.model.options import Options
from rato.solve.planning import optimize

SHARED = [[1, 1, 0], [1, 0, 1], [0, 2, 1], [1, 1, 1]]
COSTS = {"holding_cost": [0.2, 1, 0.5, 0.1], "unit_cost": [20, 100, 50, 10], "lead_time": [2, 3, 5, 1]}


def levels(result):
    return result.plan["base_stock"].to_numpy(float)


@pytest.mark.parametrize("method", ["auto", "lshaped"])
@pytest.mark.parametrize("target", ["budget", "cvar_limit", "fill_rate"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_bound_and_plan_bracket_the_constrained_milp(seed, target, method):
    convex = {"lead_time": 0, "window": 0} if seed == 3 else {}  # so that the bound from a price is tight
    system, whole = random_system(min(seed, 2), components=3, scenarios=8, **convex), seed == 1
    options = Options(0.0, 0.25, continuous=not whole, gap=1e-5, floor=0)
    free = optimize(system, options)
    limit = {"budget": 0.7 * free.stock_value, "cvar_limit": 0.4 * free.figures.cvar, "fill_rate": 0.9}[target]
    best = unreduced.optimum(system, 0, 0.25, whole, **{target: limit})
    result = optimize(system, replace(options, method=method, **{target: limit}))
    unreduced.check_bound(result, best)
    assert best * (1 - 1e-6) <= result.figures.objective
    assert result.figures.objective <= best * (1.001 if method == "auto" else 1.15)
    assert not convex or result.certificate.lower_bound > (0.97 if target == "fill_rate" else 0.99) * best
    kept = {
        "budget": result.stock_value,
        "cvar_limit": result.figures.cvar,
        "fill_rate": 1.8 - result.figures.fill_rate,
    }
    assert kept[target] <= limit * (1 + 1e-8)


@pytest.mark.parametrize("target", [0.6, 0.97])
def test_a_fill_rate_is_truly_reached_and_barely_passed(target):
    system = replace(newsvendor.SYSTEM, products=replace(newsvendor.SYSTEM.products, penalty=np.full(1, np.nan)))
    result = optimize(system, Options(fill_rate=target, continuous=True, scenarios=10_000))
    late = newsvendor.late_beyond(levels(result)[0], 0) / 10
    assert 0.95 * (1 - target) < late < 1 - target
    assert not result.priced and result.figures.objective == result.figures.holding_cost
    higher = brentq(lambda level: newsvendor.late_beyond(level, 0) / 10 - (late - 0.01), 1, 200)
    assert result.marginal_values["fill_rate_point"] == pytest.approx(higher - levels(result)[0], rel=0.5)


def test_targets_by_product_come_with_the_priorities_that_reach_them():
    wanted = np.array([0.99, 0.9, 0.95])
    system = build(SHARED, penalty=np.nan, fill_rate_target=wanted, **COSTS)
    result = optimize(system, Options(scenarios=4_000))
    assert (result.products["fill_rate"] >= wanted).all() and result.certificate.gap < 0.04
    again = evaluate(system, levels(result), Options(scenarios=100_000, seed=5), priorities=result.products["priority"])
    assert (again.products["fill_rate"] >= wanted).all()


@pytest.mark.usefixtures("brief_validation")
def test_a_budget_is_never_passed_and_its_price_is_the_slope():
    system = build(SHARED, penalty=80, **COSTS)
    results = [optimize(system, Options(budget=budget, scenarios=1_000)) for budget in (21_000, 21_500, 10**6)]
    assert 20_950 < results[0].stock_value <= 21_000 and results[0].certificate.gap < 0.1
    slope = (results[0].figures.objective - results[1].figures.objective) / 500
    prices = [result.marginal_values["budget_unit"] for result in results]
    assert prices[0] == pytest.approx(slope, rel=0.2) and prices[2] == 0


def test_a_cvar_limit_reports_how_often_it_is_exceeded():
    result = optimize(build(SHARED, penalty=20, **COSTS), Options(cvar_limit=30, scenarios=5_000))
    assert 24 < result.validation.cvar <= 30 and result.figures.cvar <= 30 and result.certificate.gap < 0.005
    assert 0 < result.validation.limit_exceeded < 0.1  # CVaR under the limit bounds the chance by the tail


@pytest.mark.usefixtures("brief_validation")
def test_a_cvar_limit_out_of_reach_names_the_lowest():
    system, options = build(SHARED, max_stock=[70, 200, 300, 200], **COSTS), Options(scenarios=1_000)
    with pytest.raises(TargetError) as caught:
        optimize(system, replace(options, cvar_limit=1.0))
    lowest = caught.value.achievable["cvar_limit"]
    assert "max_stock" in str(caught.value)
    assert 0.8 * lowest < optimize(system, replace(options, cvar_limit=lowest)).validation.cvar <= lowest


def test_targets_that_conflict_say_what_can_be_had():
    system, options = build(SHARED, **COSTS), Options(scenarios=2_000, fill_rate=0.98)
    with pytest.raises(TargetError) as caught:
        optimize(system, replace(options, budget=18_500))
    assert caught.value.achievable["budget"] > 18_500 and 0.5 < caught.value.achievable["fill_rate"] < 0.98
    with pytest.raises(TargetError, match="max_stock") as caught:
        optimize(build(SHARED, max_stock=[60, 200, 300, 200], **COSTS), options)
    assert 0.5 < caught.value.achievable["fill_rate"] < 0.98
    with pytest.raises(TargetError) as caught:
        optimize(build(SHARED, min_stock=10, **COSTS), Options(budget=100))
    assert caught.value.achievable["budget"] > 100
    with pytest.raises(TargetError, match="100%"):
        optimize(system, Options(fill_rate=1.0))


def unconfirmed(result):
    return any(notice.code == "target.unconfirmed" for notice in result.run.notices)


def test_a_run_that_is_cut_short_claims_no_conflict_with_the_budget():
    result = optimize(build(SHARED, **COSTS), Options(fill_rate=0.98, budget=18_500, time_limit=1e-6))
    assert result.plan["stock_value"].sum() <= 18_500 and unconfirmed(result)
    assert result.certificate.status == "time_limit" and result.certificate.lower_bound <= result.figures.objective


def test_a_run_that_is_cut_short_refuses_only_what_is_plainly_out_of_reach():
    system = build(SHARED, max_stock=[60, 400, 600, 400], **COSTS)
    fullest = evaluate(system, np.array([60.0, 400, 600, 400]), Options()).figures.fill_rate
    near = Options(fill_rate=1 - 1.01 * (1 - fullest), time_limit=1e-6)
    assert unconfirmed(optimize(system, near))
    with pytest.raises(TargetError, match="max_stock"):
        optimize(system, replace(near, fill_rate=1 - 0.2 * (1 - fullest)))


def test_a_product_needs_a_penalty_or_a_target():
    with pytest.raises(InputError, match="P1"):
        optimize(build(SHARED, penalty=[5, np.nan, 5]), Options())


def test_a_rare_product_does_not_drag_up_a_shared_part():
    demand = {"mean": [100, 0.002], "sd": [30, 0.045], "distribution": ["gamma", "poisson"]}
    system = build([[1, 1], [0, 1]], fill_rate_target=[0.95, 0.9], **demand)
    shared, own = levels(optimize(system, Options(scenarios=300, gap=0.005)))
    assert 345 < shared < 362 and own == 1


def test_a_product_with_a_penalty_keeps_its_stock_beside_others_with_targets():
    targets = {"fill_rate_target": [0.99, 0.9, np.nan], "penalty": [np.nan, np.nan, 200]}
    result = optimize(build([[1, 1, 0], [0, 1, 0], [0, 0, 1]], **targets), Options(scenarios=2_000))
    assert result.products["fill_rate"][2] > 0.98 and result.objective_kind == "average"


def test_a_slow_mover_is_not_passed_for_want_of_demand():
    system = build(
        [[1]], lead_time=6, mean=0.004, sd=0.063, distribution="poisson"
    )  # one unit ships only 97.4% on time
    assert levels(optimize(system, Options(fill_rate=0.99, scenarios=2_000))) == [2]


def test_a_part_that_is_free_to_hold_still_counts_against_the_budget():
    result = optimize(build([[1], [1]], holding_cost=[1, 0]), Options(fill_rate=0.95, budget=9_000, scenarios=1_000))
    assert result.stock_value <= 9_000 and result.validation.fill_rate >= 0.95


@pytest.mark.usefixtures("brief_validation")
def test_a_cvar_limit_within_a_budget_for_one_product():
    system = build(np.eye(2), lead_time=[8, 12], penalty=[40, 60])
    result = optimize(system, Options(budget=16_000, cvar_limit=900, scenarios=300, gap=0.01))
    assert result.stock_value <= 16_000 and result.figures.cvar <= 900 and levels(result).min() == 0


def test_a_target_met_to_the_last_bit_keeps_its_bound():
    assert optimize(random_system(90, 3, 2, 8), Options(fill_rate=0.8, continuous=True)).certificate.status == "optimal"


def test_a_target_that_free_parts_meet_is_certified():
    system = build([[1, 1, 1], [0, 1, 1]], holding_cost=[0, 2], lead_time=[4, 0], window=[1, 0, 1], mean=100, sd=40)
    result = optimize(system, Options(fill_rate=0.6, scenarios=50))
    assert result.certificate.status == "optimal"
    assert result.validation.scenarios < 200_000  # a margin that costs nothing is not worth a large sample


# The last product sells little, and has a dear part of its own with a long lead time.
LOPSIDED = build(
    [[1, 1], [0, 1]], mean=[100, 2], sd=[20, 1], lead_time=[3, 20], holding_cost=[0.1, 5], unit_cost=[10, 500]
)


@pytest.mark.usefixtures("brief_validation")
def test_a_service_target_abandons_no_product_unless_told_to():
    kept, lower, bare = (
        optimize(LOPSIDED, Options(fill_rate=0.95, floor=floor, scenarios=2_000)) for floor in (None, 0.5, 0)
    )
    rates = [
        evaluate(LOPSIDED, levels(result), Options(scenarios=30_000, seed=3)).products["fill_rate"][1]
        for result in (kept, lower, bare)
    ]
    assert 0.79 < rates[0] < 0.86 and 0.49 < rates[1] < 0.6 and rates[2] == 0
    assert max(kept.certificate.gap, lower.certificate.gap) < 0.025  # one dear unit is 2%
    assert kept.marginal_values["floor"] == pytest.approx(kept.figures.objective - bare.figures.objective, rel=0.1)
    assert "floor" not in bare.marginal_values and "floor" in kept.certificate.claim


@pytest.mark.usefixtures("brief_validation")
def test_a_floor_gives_way_to_max_stock_and_to_a_budget():
    capped = replace(LOPSIDED, components=replace(LOPSIDED.components, max_stock=np.array([np.inf, 40])))
    assert 0.2 < optimize(capped, Options(fill_rate=0.95, scenarios=1_000)).products["fill_rate"][1] < 0.5
    result = optimize(LOPSIDED, Options(fill_rate=0.95, budget=6_000, scenarios=1_000))
    assert result.stock_value <= 6_000 and result.validation.fill_rate >= 0.95
    assert any(notice.code == "target.no_floor" for notice in result.run.notices)


@pytest.mark.usefixtures("brief_validation")
def test_a_product_that_hardly_sells_keeps_the_parts_for_an_order():
    demand = {"mean": [100, 0.002], "sd": [30, 0.045], "distribution": ["gamma", "poisson"]}
    result = optimize(build([[1, 1], [0, 2]], **demand), Options(fill_rate=0.95, scenarios=300))
    assert levels(result)[1] == 2 and result.certificate.gap < 0.01


@pytest.mark.usefixtures("brief_validation")
@pytest.mark.parametrize("floor", [0, None])
def test_a_low_target_on_steady_demand_is_no_dearer_than_a_high_one(floor):
    system = build(SHARED, **COSTS, sd=0.5)
    low, high = (optimize(system, Options(fill_rate=rate, floor=floor, scenarios=300)) for rate in (0.7, 0.95))
    assert low.figures.objective < high.figures.objective and low.marginal_values["fill_rate_point"] < 10


@pytest.mark.usefixtures("brief_validation")
def test_a_cvar_limit_is_proved_where_the_penalties_alone_would_stock_nothing():
    result = optimize(build(SHARED, penalty=0.5, **COSTS), Options(cvar_limit=3, scenarios=1_000))
    assert result.certificate.gap < 0.03


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_with_targets_by_product_is_under_the_milp_optimum(seed):
    system, whole = random_system(seed, components=3, scenarios=8), seed % 2 == 0
    floored = replace(
        system, products=replace(system.products, fill_rate_target=np.full(len(system.products.names), 0.7))
    )
    best = unreduced.optimum(floored, 0, 0.25, whole, fill_rate=0.8)
    result = optimize(floored, Options(0.0, 0.25, continuous=not whole, fill_rate=0.8, method="lshaped"))
    unreduced.check_bound(result, best)
    assert result.certificate.lower_bound > 0.7 * best
