"""What is said of the plan that abandons no product."""

from rato.model.results import Assessment
from rato.report.contents import proof
from rato.report.document import Section, ranked, select
from rato.report.words import amount, percent, stated

TITLE = "With a floor"


def offer(result: Assessment) -> str:
    if (floor := result.floor) is None:
        return ""
    budget = f"needs {amount(floor.extra_budget)} more budget" if floor.extra_budget > 0 else "fits in the budget"
    return (
        f"Another plan aims to ship at least {stated(floor.target)} of every product on time, as far as max_stock "
        f"allows. It is worth {amount(floor.stock_value)}, so it {budget}, and its {proof.objective_name(result)} is "
        f"{amount(abs(floor.extra_cost))} a {result.run.period} {'higher' if floor.extra_cost >= 0 else 'lower'}. "
        f"By the model it ships {percent(floor.fill_rate)} of all demand on time, and "
        f"{percent(floor.lowest_fill_rate)} of the worst-served product's. --out writes its levels to floor_plan.csv."
    )


def sections(result: Assessment) -> list[Section]:
    if result.floor is None:
        return []
    rates = select(ranked(result.products, "fill_rate", lowest=True), ["product", "fill_rate", "floor_fill_rate"])
    return [Section("The plan with a floor", offer(result), table=rates)]
