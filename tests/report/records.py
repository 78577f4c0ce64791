"""Records of every kind with made-up figures, so that the reports are tested apart from the solvers."""

from dataclasses import replace

import numpy as np
from pandas import DataFrame, date_range
from systems import build

from rato.model.messages import Notice
from rato.model.operations import Allocation, Morning, Promise, Purchases, Simulation
from rato.model.options import Options
from rato.model.results import EXPECTED, Assessment, Certificate, Figures, Frontier, Run, Validation

NAMES = ("frame", "board", "screen")
HOSTILE = (
    "=1+1",
    "</script><b>",
    "[red]",
    "[/oops]",
    "+90 555",
    "-1",
    "@SUM(A1)",
    "'=quoted",
    "007",
    "1E5",
    r"$\frac{$ and $x$",
    'a,"b";c',
    "<r><t>&</t></r>",
    "<img src=x onerror=alert(1)>",
    "{{ 7*7 }}",
    "http://example.invalid",
    "Güç kaynağı",
    "電源 :smile:",
    "\x1b[31mred\x07",
    "_x0041_",
)


def run(*notices, **options):
    system = build([[1]], name="lessor", period="week")
    return Run.of(system, Options(**options), (Notice("assumption", "Holding costs 25% a year."), *notices))


def products(names):
    rates = np.linspace(0.99, 0.95, len(names))
    table = {"product": names, "demand": 100.0, "fill_rate": rates}
    table |= {"fill_rate_low": rates - 0.002, "fill_rate_high": rates + 0.002, "fill_rate_target": np.nan}
    table |= {"priority": 50.0, "expected_penalty": 100 * (1 - rates) * 50, "as_new": 10.0, "remanufactured": 20.0}
    return DataFrame(table | {"new": 100 * rates - 30, "late": 100 * (1 - rates), "late_no_core": 0.0})


def comparison():
    table = {"plan": ["rato", "current", "erp_rule"], "stock_value": [14_000.0, 20_000.0, 12_500.0]}
    table |= {"fill_rate": [0.97, 0.96, 0.97], "holding_cost": [70.0, 100.0, 62.5]}
    table |= {"expected_penalty": [300.0, 400.0, 350.0], "cvar": [2_000.0, 2_600.0, 2_100.0]}
    table |= {"objective": [1_220.0, 1_600.0, 1_287.5], "z": [np.nan, np.nan, 2.25], "quantile": np.nan}
    return DataFrame(table)


def assessment(names=NAMES, product_names=("laptop", "tablet"), **changes):
    number = np.arange(1.0, len(names) + 1)
    plan = {"component": names, "base_stock": 100 * number, "description": [f"About {name}" for name in names]}
    plan |= {"lead_time": np.full(len(names), 3), "lead_time_demand": 80 * number, "safety_stock": 20 * number}
    plan |= {"unit_cost": 10 * number, "stock_value": 1_000 * number**2, "holding_cost": 5 * number**2}
    plan |= {"shortage_probability": 0.1 / number, "shortage_share": number[::-1] / number.sum()}
    plan |= dict.fromkeys(["on_hand", "cycle_stock", "buffer_demand", "buffer_deliveries", "buffer_lots"], np.nan)
    plan |= dict.fromkeys(["reorder_point", "order_quantity", "order_multiple", "minimum", "maximum"], np.nan)
    intervals = (1_190.0, 1_250.0), (290.0, 310.0), (850.0, 950.0), (1_950.0, 2_050.0), (0.969, 0.971)
    record = Assessment(
        run=run(),
        figures=Figures(5_000, 1_200.0, 70.0, 280.0, 880.0, 1_980.0, 0.9725),
        validation=Validation(100_000, 1_220.0, 70.0, 300.0, 900.0, 2_000.0, 0.97, *intervals),
        certificate=Certificate(
            "optimal", 1_199.64, 0.0003, "lshaped", "No plan costs less than the bound.", None, 0.002
        ),
        stock_value=float(plan["stock_value"].sum()),
        returns_saving=420.0,
        priced=True,
        plan=DataFrame(plan | {"current_base_stock": np.nan, "review_period": np.nan}),
        products=products(product_names).assign(in_sample_fill_rate=0.9725, notice_saving=np.nan),
        penalties=DataFrame({"low": [0, 0, 1e3, 2e3], "high": [0, 1e3, 2e3, 3e3], "share": [0.7, 0.21, 0.05, 0.04]}),
        comparison=comparison().assign(cheapest_z=np.nan, cheapest_objective=np.nan),
    )
    return replace(record, **changes)


def frontier(names=NAMES, **changes):
    step = np.arange(3.0)
    points = {"point": [1, 2, 3], "risk_weight": step / 2, "tail": 0.1, "fill_rate_target": np.nan, "budget": np.nan}
    points |= {"status": ["optimal", "gap_open", "optimal"], "lower_bound": 490 + 400 * step, "gap": [0, 0.01, 0]}
    points |= {"stock_value": 12_000 + 2_000 * step, "holding_cost": 200 + 90 * step, "controllable_gap": 0.02}
    sample = {"objective": 500 + 400 * step, "expected_penalty": 300 - 40 * step, "var": 900 - 100 * step}
    sample |= {"cvar": 2_000 - 400 * step, "fill_rate": 0.96 + 0.01 * step}
    points |= {"objective": sample["objective"], "fresh_objective": sample["objective"] * 0.99}
    for name in EXPECTED:
        points |= {name: sample[name] * 0.99, f"in_sample_{name}": sample[name]}
    plans = [(point, name, 100.0 * point + at) for point in (1, 2, 3) for at, name in enumerate(names)]
    tables = DataFrame(points), DataFrame(plans, columns=["point", "component", "base_stock"])
    return replace(Frontier(run(), "risk", 5_000, 100_000, *tables), **changes)


def heading():
    uncovered = DataFrame({"order": ["A3"], "item": "FREIGHT", "quantity": 1.0, "reason": "a service"})
    return {"run": run(), "today": "2025-03-03", "uncovered": uncovered}


def allocation(names=NAMES, **changes):
    orders = {"order": ["A1", "A2"], "product": "laptop", "order_date": "2025-03-03", "due_date": "2025-03-03"}
    orders |= {"quantity": [6, 4], "source": ["remanufactured", "new"], "ship_date": ["2025-03-03", "2025-03-17"]}
    orders |= {"status": ["on_time", "late"], "days_late": [0, 14], "penalty": [0.0, 200.0]}
    orders |= {"blocked_by": ["", names[0]], "needs_purchase": ["no", "yes"], "waits_for": ["", "today's purchase"]}
    picks = {"item": names, "kind": "component", "description": "", "quantity": 6.0, "available": 8.0, "left": 2.0}
    short = {"component": names[:1], "description": "", "needed": 10.0, "available": 8.0, "on_order": 0.0}
    short |= {"to_buy": 2.0, "arrival_date": "2025-03-17", "waiting_units": 4, "late_units": 4}
    tables = {"orders": DataFrame(orders), "picks": DataFrame(picks), "shortages": DataFrame(short)}
    figures = {"whole_orders": False, "status": "optimal", "claim": "No allocation pays less.", "priced": True}
    figures |= {"order_count": 2, "late_orders": 1, "units": 10, "units_today": 6, "late_units": 4}
    return replace(Allocation(**heading(), **figures, fill_rate=0.6, penalty=200.0, **tables), **changes)


def purchases(names=NAMES, **changes):
    bought = {"component": names, "description": "", "quantity": 50.0, "unit_cost": 2.5, "value": 125.0}
    bought |= {"order_date": "2025-03-03", "arrival_date": "2025-03-24", "supplier": "", "unit": "pcs"}
    bought |= {"purchase_quantity": 2.0, "purchase_unit": "box", "price": 62.5, "needed_date": "2025-03-24"}
    working = {"component": names, "base_stock": 100.0, "on_hand": 40.0, "on_order": 20.0, "salvage": 5.0}
    working |= {"backlog": 5.0, "position": 60.0, "shortfall": 40.0, "min_order": 0.0, "pack_size": 25.0}
    move = {"action": "expedite", "receipt": "PO1", "component": names[:1], "description": "", "supplier": ""}
    move |= {"quantity": 20.0, "due_date": "2025-04-07", "needed_date": "2025-03-24", "value": 50.0, "orders": "A2"}
    ahead = {"component": np.repeat(names, 2), "date": ["2025-03-03", "2025-03-10"] * len(names), "booked": 5.0}
    ahead |= {"forecast": 10.0, "receipts": 0.0, "purchases": 15.0, "expired": 0.0, "on_hand": 40.0, "value": 100.0}
    build = {"item": ["laptop"], "operation": "build", "quantity": 6.0, "start_date": "2025-03-03"}
    spare = {"component": names[:1], "description": "", "lot": "L1", "reason": "expires", "quantity": 4.0}
    tables = {
        "purchases": bought | {"reason": "level"},
        "positions": working
        | {
            "quantity": 50.0,
            "next_order_date": "",
            "minimum": 1.0,
            "order_quantity": 1.0,
            "order_multiple": 1.0,
            "level": 100.0,
        },
        "actions": move,
        "projection": ahead,
        "builds": build | {"due_date": "2025-03-03"},
        "spending": {"month": ["2025-03"], "supplier": "", "on_order_value": 50.0, "purchase_value": 375.0},
        "excess": spare | {"value": 10.0, "expiry_date": "2025-03-05"},
    }
    tables = {name: DataFrame(table) for name, table in tables.items()}
    record = Purchases(**heading(), value=125.0 * len(names), lot_size_value=25.0 * len(names), **tables)
    return replace(record, **changes)


def morning(names=NAMES, **changes):
    return Morning(**vars(allocation(names)) | vars(purchases(names)) | changes)


def promise(names=NAMES, **changes):
    shipments = {"quantity": [2.0, 8.0], "source": "new", "ship_date": ["2025-03-03", "2025-03-24"]}
    shipments |= {"blocked_by": ["", names[0]], "waits_for": ["", "today's purchase"]}
    bought = {"component": names, "description": "", "supplier": "", "quantity": 8.0, "value": 20.0}
    bought |= {"order_date": "2025-03-03", "needed_date": "2025-03-24"}
    answer = {"product": "laptop", "quantity": 10, "due_date": "2025-03-31", "ship_date": "2025-03-24"}
    answer |= {"blocked_by": names[0], "chance": 0.8, "safe_date": "2025-04-07"}
    return Promise(**heading() | answer | changes, shipments=DataFrame(shipments), purchases=DataFrame(bought))


def simulation(names=NAMES, periods=40, **changes):
    wave = np.sin(np.arange(periods) / 3)
    path = {"period": np.arange(1, periods + 1), "date": date_range("2024-01-01", periods=periods).strftime("%Y-%m-%d")}
    path |= {"demand": 200.0, "late": 6.0, "shipped": 200.0, "backlog": (20 * wave).clip(0), "penalty": 300.0}
    path |= {"on_hand_value": 3_000 - 900 * wave, "on_order_value": 11_000.0, "purchase_value": 3_700.0}
    stock = {"component": names, "description": "", "base_stock": 100.0, "mean_on_hand": 22.5, "min_on_hand": 0.0}
    stock |= {"max_on_hand": 60.0, "on_hand_value": 1_000.0, "shortage_probability": 0.05, "orders": 40}
    record = Simulation(
        *(run(), "history", None, {}, True, periods, 0.97, (0.96, 0.98), 300.0, None, 900.0, 2_000.0),
        *(70.0, 1_220.0, 14_000.0, 3_000.0, 15.0, 3_700.0, 6.5, 1.25, 3),
        products(("laptop", "tablet")).drop(columns=["priority", "fill_rate_target"]).assign(mean_lateness=1.25),
        DataFrame(stock | {"mean_order": 26.5}),
        DataFrame(path | {"stock_value": 14_000.0}),
        comparison().assign(on_hand_value=3_000.0),
    )
    return replace(record, **changes)


MAKERS = (assessment, frontier, allocation, purchases, morning, promise, simulation)
