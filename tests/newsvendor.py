"""One component and one product with gamma demand, by numerical integration: a case with a known answer."""

import numpy as np
from scipy import integrate, optimize, stats
from systems import build

SYSTEM = build([[1]], lead_time=3, holding_cost=1.0, penalty=30.0, mean=10, sd=5)


def late_beyond(level, units):
    """E(late - units)+, where late = (D - (level - X)+)+ and X is the demand of the three periods before."""

    def beyond(stock):
        return 10 * stats.gamma.sf(stock, 5, scale=2.5) - stock * stats.gamma.sf(stock, 4, scale=2.5)

    x = np.linspace(0, level, 401)
    inside = integrate.simpson(beyond(level - x + units) * stats.gamma.pdf(x, 12, scale=2.5), x=x)
    return inside + stats.gamma.sf(level, 12, scale=2.5) * beyond(units)


def objective(level, weight=0.5, tail=0.1):
    def cvar(units):
        return units + late_beyond(level, units) / tail

    worst = min(cvar(0), optimize.minimize_scalar(cvar, bounds=(0, 40), method="bounded").fun)
    return level + 30 * ((1 - weight) * late_beyond(level, 0) + weight * worst)


def best(weight=0.5, tail=0.1):
    return optimize.minimize_scalar(objective, bounds=(40, 100), args=(weight, tail), method="bounded")
