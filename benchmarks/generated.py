"""Systems of any size, shaped like real chains: a few common parts, many special ones, and some lumpy products."""

from pathlib import Path

import numpy as np
import pandas as pd


def write_system(folder: Path, components: int, products: int, seed: int = 1) -> Path:
    rng = np.random.default_rng(seed)
    cost = np.round(rng.lognormal(1.5, 1.5, components), 2) + 0.01
    users = np.minimum(rng.zipf(1.8, components), products)
    # Products that share a part are neighbours, as in a family.
    component = np.repeat(np.arange(components), users)
    within = np.arange(len(component)) - np.repeat(np.cumsum(users) - users, users)
    product = (np.repeat(np.arange(components) % products, users) + within) % products
    quantity = rng.choice([1, 1, 1, 2, 4], len(component))
    mean = np.round(rng.lognormal(2, 1, products), 2) + 0.5
    tables = {
        "components": {
            "component": [f"C{i}" for i in range(components)],
            "unit_cost": cost.round(2),
            "lead_time": rng.integers(3, 60, components),
        },
        "products": {
            "product": [f"P{j}" for j in range(products)],
            "penalty": np.round(0.3 * np.bincount(product, quantity * cost[component], products), 2),
            "window": rng.choice([0, 0, 2], products),
            "demand_mean": mean.round(2),
            "demand_sd": np.round(mean * rng.lognormal(-0.2, 0.6, products), 2),
            "distribution": "gamma",
        },
        "bom": {"product": [f"P{j}" for j in product], "component": [f"C{i}" for i in component], "quantity": quantity},
    }
    folder.mkdir(parents=True)
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return folder
