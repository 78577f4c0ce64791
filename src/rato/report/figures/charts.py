"""The charts. Each returns a matplotlib Figure; colours are Okabe and Ito's, which the colour-blind can tell apart."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any

import numpy as np
from pandas import DataFrame, Series

from rato.report import words
from rato.report.document import ranked

if TYPE_CHECKING:
    from matplotlib.figure import Figure

BLUE, SKY, GREEN, ORANGE, RED, PINK, INK = "#0072b2", "#56b4e9", "#009e73", "#e69f00", "#d55e00", "#cc79a7", "#1b2733"
MOST_BARS = 10
MOST_PRODUCTS = 15
_MOST_STEPS = 300  # of a trajectory; a longer one is drawn as the range and mean of stretches
_LONGEST_LABEL = 22


def canvas(height: float = 3.0, panels: int = 1) -> AbstractContextManager[tuple["Figure", list[Any]]]:
    from rato.report.figures import drawing

    return drawing.canvas(height, panels)


def ticks(axis: Any, label: str, **style: bool) -> None:
    from rato.report.figures.drawing import number_ticks

    number_ticks(axis, **style)
    axis.set_label_text(label)


def _label(name: str) -> str:
    """A name short enough for an axis, cut in the middle since part numbers differ at their ends."""
    text = words.visible(name)
    if len(text) > _LONGEST_LABEL:
        text = f"{text[: _LONGEST_LABEL - 9]}…{text[-8:]}"
    return text.replace("$", r"\$")  # a pair of dollar signs would be set as mathematics


def _rows_height(rows: int) -> float:
    return 1.0 + 0.23 * max(rows, 2)


def _name_rows(axes: Any, names: Iterable[str]) -> None:
    labels = [_label(name) for name in names]
    axes.set_yticks(range(len(labels)), labels)
    margin = 0.6 if len(labels) > 1 else 1.0
    axes.set_ylim(len(labels) - 1 + margin, -margin)
    axes.spines["left"].set_visible(False)


def legend(figure: "Figure", columns: int = 4) -> None:
    figure.legend(loc="outside upper center", ncols=columns)


def _stack(axes: Any, parts: Iterable[tuple[str, str, Any]]) -> Any:
    """Stacked horizontal bars from (label, colour, lengths). Returns the last part's bars."""
    left, bars = 0.0, None
    for label, colour, lengths in parts:
        lengths = np.asarray(lengths, float)
        bars = axes.barh(range(len(lengths)), lengths, 0.68, left, color=colour, label=label)
        left = left + lengths
    return bars


def nothing(text: str) -> "Figure":
    with canvas(1.0) as (figure, (axes,)):
        axes.text(0.5, 0.5, text, ha="center", va="center")
        axes.set_axis_off()
    return figure


def fill_rates(products: DataFrame) -> "Figure":
    """The lowest fill rates, with their intervals and targets."""
    shown = ranked(products[products["demand"] > 0], "fill_rate", lowest=True).head(MOST_PRODUCTS)
    if shown.empty:
        return nothing("There is no demand.")
    rows = np.arange(len(shown))
    with canvas(_rows_height(len(shown))) as (figure, (axes,)):
        axes.plot(shown["fill_rate"], rows, "o", color=BLUE, markersize=5, label="Fill rate", zorder=3)
        if (shown["fill_rate_low"] < shown["fill_rate_high"]).any():
            axes.hlines(rows, shown["fill_rate_low"], shown["fill_rate_high"], SKY, lw=3, label="95% interval")
        if "fill_rate_target" in shown and shown["fill_rate_target"].notna().any():
            axes.plot(shown["fill_rate_target"], rows, "|", color=RED, markersize=12, mew=2, label="Target")
        low = shown.filter(like="fill_rate").min().min()
        margin = max(1 - low, 1e-3) * 0.05
        axes.set_xlim(min(low, 0.999) - margin, 1 + margin)
        _name_rows(axes, shown["product"])
        ticks(axes.xaxis, "Demand shipped on time", share=True)
        axes.yaxis.grid(True, linestyle=":")
        legend(figure)
    return figure


def shortages(components: DataFrame, by: str) -> "Figure":
    """The components with the highest `shortage_share` or `shortage_probability`."""
    shown = ranked(components[components[by] > 0], by).head(MOST_BARS)
    if shown.empty:
        return nothing("No component ran short.")
    with canvas(_rows_height(len(shown))) as (figure, (axes,)):
        bars = _stack(axes, [("", RED, shown[by])])
        axes.bar_label(bars, [words.percent(share) for share in shown[by]], padding=3)
        axes.set_xlim(0, shown[by].max() * 1.22)
        _name_rows(axes, shown["component"])
        ticks(axes.xaxis, "Share of late units" if by == "shortage_share" else "Share of periods short", share=True)
    return figure


def stock_values(plan: DataFrame) -> "Figure":
    """The components that hold the most money, split into lead-time demand and safety stock."""
    shown = ranked(plan[plan["stock_value"] > 0], "stock_value").head(MOST_BARS)
    if shown.empty:
        return nothing("The plan holds nothing of value.")
    safety = safety_values(shown)
    with canvas(_rows_height(len(shown))) as (figure, (axes,)):
        _stack(axes, [("Lead-time demand", BLUE, shown["stock_value"] - safety), ("Safety stock", ORANGE, safety)])
        axes.set_xlim(0, shown["stock_value"].max() * 1.04)
        _name_rows(axes, shown["component"])
        ticks(axes.xaxis, "Stock value")
        legend(figure)
    return figure


def shelves(components: DataFrame) -> "Figure":
    """The components with the most value on hand in a simulation."""
    shown = ranked(components[components["on_hand_value"] > 0], "on_hand_value").head(MOST_BARS)
    if shown.empty:
        return nothing("Nothing of value was on hand.")
    with canvas(_rows_height(len(shown))) as (figure, (axes,)):
        _stack(axes, [("", BLUE, shown["on_hand_value"])])
        _name_rows(axes, shown["component"])
        ticks(axes.xaxis, "Value on hand")
    return figure


def safety_values(plan: DataFrame) -> Series:
    """The value of the base stock that lies above lead-time demand."""
    return plan["safety_stock"].clip(0, plan["base_stock"]) * plan["unit_cost"]


def sources(products: DataFrame) -> "Figure":
    """How the demand for the largest products is met."""
    parts = {"as_new": ("As new", GREEN), "remanufactured": ("Remanufactured", SKY)}
    parts |= {"new": ("Built new", BLUE), "late": ("Late", ORANGE)}
    units = products.set_index("product")[list(parts)]
    units = units[units.sum(axis=1) > 0]
    if units.empty:
        return nothing("There is no demand.")
    shown = units.iloc[np.argsort(-units.sum(axis=1).to_numpy(), kind="stable")[: MOST_BARS - 1]]
    names, values = list(shown.index), shown.to_numpy(float)
    if len(units) > 1:
        names, values = ["All products", *names], np.vstack([units.sum(), values])
    shares = values / values.sum(axis=1, keepdims=True)
    with canvas(_rows_height(len(names))) as (figure, (axes,)):
        _stack(axes, [(*style, part) for style, part in zip(parts.values(), shares.T, strict=True) if part.any()])
        axes.set_xlim(0, 1)
        _name_rows(axes, names)
        ticks(axes.xaxis, "Share of demand", share=True)
        legend(figure)
    return figure


def penalties(bins: DataFrame, var: float, cvar: float, tail: float) -> "Figure":
    """The distribution of a period's penalty. Periods with none are left out, since they would dwarf the rest."""
    some = bins.iloc[1:]
    some = some[some["share"] > 0]
    if some.empty:
        return nothing("No period had a penalty.")
    with canvas() as (figure, (axes,)):
        # A wide last bin is drawn as narrow as the rest, so that one freak period does not set the scale.
        spans = some["high"] - some["low"]
        widths = spans.clip(upper=spans.median())
        reach = max((some["low"] + widths).max(), cvar)
        widths = widths.clip(lower=reach / 200)
        axes.bar(some["low"], some["share"], widths, align="edge", color=SKY, edgecolor="white", linewidth=0.4)
        cut = f" (last bar: up to {words.amount(some['high'].max())})" if spans.max() > 1.01 * widths.max() else ""
        axes.axvline(var, color=INK, linestyle="--", lw=1.2, label=f"Bad periods start at {words.amount(var)} (VaR)")
        axes.axvline(cvar, color=RED, lw=1.8, label=f"{words.worst(tail).capitalize()}: {words.amount(cvar)} (CVaR)")
        axes.set_xlim(-0.02 * reach, 1.02 * reach)
        ticks(axes.xaxis, f"Penalty in one period{cut}")
        ticks(axes.yaxis, "Share of periods", share=True)
        axes.xaxis.grid(False)
        legend(figure, columns=1)
    return figure


def penalty_odds(bins: DataFrame) -> "Figure":
    """How rare each size of penalty is, on a scale that shows the rare ones that a histogram hides."""
    above = bins["share"][::-1].cumsum()[::-1].iloc[1:]
    above = above[above > 0]
    if above.empty:
        return nothing("No period had a penalty.")
    with canvas() as (figure, (axes,)):
        axes.semilogy(bins["low"][above.index], above, color=BLUE, marker="o", markersize=3)
        powers = range(int(np.floor(np.log10(above.min() * 0.999))), int(np.ceil(np.log10(above.max()))) + 1)
        axes.set_yticks([10.0**power for power in powers], [f"1 in {10**-power:,.0f}" for power in powers])
        axes.minorticks_off()
        axes.yaxis.grid(True)
        ticks(axes.xaxis, "Penalty in one period")
    return figure


def _curve(axes: Any, points: DataFrame, x: Series, y: Series, rising: bool) -> None:
    """One line for each tail. Plans too close to label apart share a label, on the side away from the line."""
    styles = [(BLUE, "o"), (ORANGE, "s"), (GREEN, "^"), (RED, "D"), (PINK, "v"), (SKY, "P"), (INK, "X")]
    for number, (tail, group) in enumerate(points.groupby("tail", sort=False)):
        colour, marker = styles[number % len(styles)]
        line = x[group.index], y[group.index]
        axes.plot(*line, color=colour, marker=marker, markersize=5, label=f"Worst {words.stated(tail)}")
    axes.margins(0.2, 0.12)
    spots = np.column_stack([(values - values.min()) / (np.ptp(values) or 1) for values in (x, y)])
    labels: dict[int, list[str]] = {}
    for row, label in enumerate(points["label"]):
        near = next((other for other in labels if np.hypot(*(spots[row] - spots[other])) < 0.05), row)
        labels.setdefault(near, []).append(label)
    for row, shared in labels.items():
        text = " to ".join(dict.fromkeys([shared[0], shared[-1]]))
        offset = (5, -9) if rising else (5, 3)
        axes.annotate(text, (x.iloc[row], y.iloc[row]), offset, textcoords="offset points", fontsize=8)
    if points["tail"].nunique() > 1:
        axes.legend()


def trade_offs(points: DataFrame, curves: tuple[str, ...], footnote: str = "") -> "Figure":
    """Side by side, cost against `service` or against `risk`. Each point has a `label`."""
    with canvas(3.3, len(curves)) as (figure, panels):
        for curve, axes in zip(curves, panels, strict=True):
            if curve == "service":
                _curve(axes, points, points["fill_rate"], points["stock_value"], rising=True)
                labels = "Fill rate", "Stock value"
            else:
                _curve(axes, points, points["cvar"], points["holding_cost"] + points["expected_penalty"], rising=False)
                labels = "Penalty in a bad period (CVaR)", "Average cost of a period"
            ticks(axes.xaxis, labels[0], share=curve == "service")
            ticks(axes.yaxis, labels[1])
            axes.set_xlim(left=max(axes.get_xlim()[0], -0.02 * axes.get_xlim()[1]))
        if footnote:
            figure.supxlabel(footnote, fontsize=8)
    return figure


def over_time(trajectory: DataFrame, names: tuple[str, ...], step: str) -> "Figure":
    """Side by side, `on_hand_value` or `backlog` in each period. `step` names what the rows count."""
    from rato.report.figures.drawing import date_ticks

    if trajectory.empty:
        return nothing("No period was measured.")
    dated = bool((trajectory["date"].fillna("") != "").all())
    stretch = -(-len(trajectory) // _MOST_STEPS)
    when = trajectory["date"].to_numpy(str).astype("datetime64[D]") if dated else trajectory["period"].to_numpy()
    when = when[::stretch]
    styles = {"on_hand_value": ("Value on hand", BLUE), "backlog": ("Units in backlog", RED)}
    with canvas(2.8, len(names)) as (figure, panels):
        for name, axes in zip(names, panels, strict=True):
            label, colour = styles[name]
            spans = trajectory[name].groupby(np.arange(len(trajectory)) // stretch).agg(["min", "mean", "max"])
            marker = "o" if len(when) < 20 else ""
            axes.plot(when, spans["mean"], color=colour, lw=1.2, marker=marker, markersize=3, clip_on=False)
            if stretch > 1:
                axes.fill_between(when, spans["min"], spans["max"], color=colour, alpha=0.2, lw=0)
                axes.set_title(f"Mean and range of every {stretch:,} {step}s", fontsize=8)
            axes.set_ylim(0, spans["max"].max() * 1.06 or 1)
            ticks(axes.yaxis, label)
            if dated:
                date_ticks(axes.xaxis)
            else:
                ticks(axes.xaxis, step.capitalize(), whole=True)
    return figure
