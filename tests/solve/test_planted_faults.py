"""Faults planted in each source of a bound. None may pass as optimal, and each must fail the checks on bounds."""

from dataclasses import replace

import pytest
import unreduced
from systems import build, random_system

import rato
from rato.model.options import Options
from rato.solve.bound import knapsacks
from rato.solve.bound.budgeted import BudgetRelaxation
from rato.solve.bound.lagrangian import Relaxation
from rato.solve.bound.targeted import TargetRelaxation
from rato.solve.planning import optimize
from rato.solve.sample import solver
from rato.solve.search import search
from rato.solve.sweep import frontier


def inflate_proofs(monkeypatch, factor, kind=Relaxation):
    sound = kind.prove
    monkeypatch.setattr(kind, "prove", lambda self: replace(proof := sound(self), bound=factor * proof.bound))


def inflate(monkeypatch, owner, name, factor):
    """For a function that returns a plan and a bound."""
    sound = getattr(owner, name)

    def faulty(*arguments):
        plan, bound = sound(*arguments)
        return plan, factor * bound

    monkeypatch.setattr(owner, name, faulty)


def assert_withdrawn(certificate, notices):
    assert (certificate.status, certificate.lower_bound, certificate.gap) == ("uncertified", 0, 1)
    assert [notice.kind for notice in notices if notice.code == "proof.withdrawn"] == ["warning"]


@pytest.mark.usefixtures("brief_validation")
def test_a_doubled_bound_keeps_the_plan_and_withdraws_the_certificate(tmp_path, monkeypatch):
    desktops = rato.load(rato.example("desktops", tmp_path))
    sound = rato.optimize(desktops, scenarios=2_000)
    inflate_proofs(monkeypatch, 2)
    faulty = rato.optimize(desktops, scenarios=2_000, replications=2)
    assert_withdrawn(faulty, faulty.notices)
    assert faulty.objective == pytest.approx(sound.objective, rel=0.005) and faulty.true_gap is None
    assert faulty.claim == next(notice.text for notice in faulty.notices if notice.code == "proof.withdrawn")


@pytest.mark.usefixtures("brief_validation")
def test_a_frontier_withdraws_every_certificate(monkeypatch):
    inflate_proofs(monkeypatch, 1.02)
    swept = frontier(build([[1, 1], [0, 1]]), Options(scenarios=300), risk_weights=[0, 1])
    for point in swept.points.itertuples():
        assert_withdrawn(point, swept.run.notices)


@pytest.mark.parametrize(
    ("owner", "name", "method", "limit"),
    [
        (Relaxation, "prove", "auto", {}),
        (Relaxation, "prove", "lshaped", {}),
        (Relaxation, "prove", "lshaped", {"fill_rate": 0.9}),
        (Relaxation, "prove", "auto", {"cvar_limit": 0.4}),
        (BudgetRelaxation, "prove", "auto", {"budget": 0.7}),
        (search, "solve_milp", "exact", {}),
        (solver, "solve_milp", "exact", {"budget": 0.7}),
    ],
)
def test_a_bound_two_per_cent_too_high_fails_the_check(owner, name, method, limit, monkeypatch):
    # With no lead times the problem is convex, so every sound bound is tight.
    system = random_system(2, components=3, scenarios=8, lead_time=0, window=0)
    options = Options(0.0, 0.25, continuous=True, gap=1e-5, floor=0)
    free = optimize(system, options)
    scale = {"budget": free.stock_value, "cvar_limit": free.figures.cvar, "fill_rate": 1}
    limit = {key: share * scale[key] for key, share in limit.items()}
    options, best = replace(options, method=method, **limit), unreduced.optimum(system, 0, 0.25, **limit)
    unreduced.check_bound(optimize(system, options), best)
    inflate_proofs(monkeypatch, 1.02, owner) if name == "prove" else inflate(monkeypatch, owner, name, 1.02)
    with pytest.raises(AssertionError, match=r"withdrawn|above the optimum"):
        unreduced.check_bound(optimize(system, options), best)


# A bound that is a little too high stays under the plan's cost here, so only its multipliers can show it up.
LOOSE = build([[1, 1, 1], [1, 0, 0], [0, 1, 0], [0, 0, 1]], lead_time=[10, 30, 25, 20], holding_cost=0.1, penalty=50)


@pytest.mark.usefixtures("brief_validation")
@pytest.mark.parametrize(
    ("kind", "goal"),
    [
        (Relaxation, {}),
        (BudgetRelaxation, {"budget": 0.7}),
        (TargetRelaxation, {"fill_rate": 0.9}),
        (Relaxation, {"cvar_limit": 30}),
    ],
)
def test_a_bound_under_the_plans_cost_is_checked_by_its_multipliers(kind, goal, monkeypatch):
    options = Options(scenarios=600, gap=0.1, **goal)
    if "budget" in goal:
        options = replace(options, budget=0.7 * optimize(LOOSE, replace(options, budget=None)).stock_value)
    sound = optimize(LOOSE, options).certificate
    assert sound.gap > 1e-4 and sound.status != "uncertified"
    inflate_proofs(monkeypatch, 1 + 2e-5, kind)
    result = optimize(LOOSE, options)
    assert_withdrawn(result.certificate, result.run.notices)


@pytest.mark.usefixtures("brief_validation")
def test_multipliers_that_split_more_than_the_penalty_prove_no_more(monkeypatch):
    sound = knapsacks.reweigh

    def generous(*arguments):
        sound(*arguments)
        arguments[6][:] *= 1.001

    monkeypatch.setattr(knapsacks, "reweigh", generous)
    result = optimize(LOOSE, Options(scenarios=600, gap=0.1, threads=1))
    assert_withdrawn(result.certificate, result.run.notices)


@pytest.mark.usefixtures("brief_validation")
def test_a_fault_in_branching_is_not_hidden(monkeypatch):
    system = build([[2], [1], [1]], lead_time=[7, 5, 6], holding_cost=[1, 2, 2.5], penalty=45, sd=15)
    options, splits, sound = Options(scenarios=1_000, gap=1e-5), [], search.Search._split
    sound_status = optimize(system, options).certificate.status

    def faulty(self, node):
        splits.append(node)
        return ((replace(bound, value=1.5 * bound.value), child) for bound, child in sound(self, node))

    monkeypatch.setattr(search.Search, "_split", faulty)
    result = optimize(system, options)
    assert splits and sound_status != "uncertified"
    assert_withdrawn(result.certificate, result.run.notices)
