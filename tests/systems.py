"""Small systems for tests, built without any file."""

from pathlib import Path

import numpy as np
from scipy.sparse import csr_array

from rato.model.system import Bom, Components, Demand, Paths, Periods, Products, Returns, SystemData

CASES = Path(__file__).parent / "cases"


def build(quantity, *, lead_time=2, unit_cost=100.0, holding_cost=1.0, penalty=50.0, window=0, **given):
    """A system from a components x products matrix. Scalars stand for every item."""
    quantity = np.atleast_2d(np.asarray(quantity, float))
    m, n = quantity.shape

    def spread(value, shape, dtype=float):
        return np.broadcast_to(np.asarray(value, dtype), shape).copy()

    def take(name, default, shape):
        return spread(given.pop(name, default), shape)

    components = Components(
        tuple(f"C{i}" for i in range(m)),
        ("",) * m,
        spread(unit_cost, m),
        spread(holding_cost, m),
        spread(lead_time, m, np.int64),
        take("min_stock", 0, m),
        take("max_stock", np.inf, m),
        take("current_base_stock", np.nan, m),
        take("min_order", 0, m),
        take("pack_size", 0, m),
    )
    names = tuple(f"P{j}" for j in range(n))
    products = Products(names, spread(penalty, n), spread(window, n, np.int64), take("fill_rate_target", np.nan, n))
    bom = Bom(csr_array(quantity), csr_array(take("reman", 0, (m, n))), csr_array(take("salvage", 0, (m, n))))
    distribution = tuple(str(name) for name in spread(given.pop("distribution", "gamma"), n, object))
    demand = Demand(take("mean", 10, n), take("sd", 4, n), distribution, given.pop("correlation", None))
    returns = Returns(
        take("cores", 0, n), take("shares", 0.25, (n, 4)), take("share_covariance", 0, (n, 4, 4)), np.zeros(n, bool)
    )
    return SystemData(components, products, bom, demand, returns, **given)


def random_system(seed, components=4, products=3, scenarios=12, shortest_lead_time=0, **given):
    """A small system with returns, mixed windows and its own lumpy scenarios."""
    rng = np.random.default_rng(seed)
    quantity = rng.integers(1, 3, (components, products)) * (rng.random((components, products)) < 0.7)
    quantity[rng.integers(components, size=products), np.arange(products)] = 1
    shape = (scenarios, 8, products)
    demand = np.round(rng.gamma(1.2, 6, shape))
    cores = [rng.integers(0, most, shape).astype(float) for most in (2, 4, 5)]
    drawn = {
        "lead_time": rng.integers(shortest_lead_time, 5, components),
        "holding_cost": rng.uniform(0.5, 4, components),
        "penalty": rng.uniform(10, 150, products),
        "window": rng.integers(0, 3, products),
        "reman": np.floor(quantity * rng.uniform(0, 1.6, quantity.shape)).clip(max=quantity),
        "salvage": np.floor(quantity * rng.uniform(0, 1.4, quantity.shape)).clip(max=quantity),
        "paths": Paths(Periods(demand, *cores), -5),
    }
    return build(quantity, **drawn | given)
