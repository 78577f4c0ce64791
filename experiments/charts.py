"""The page's pictures, in the style of rato's own charts."""

import itertools
from pathlib import Path

import pandas as pd
from matplotlib.ticker import PercentFormatter

from rato.report.figures.charts import BLUE, INK, ORANGE
from rato.report.figures.drawing import canvas, number_ticks

_DPI = 150
_AXES = {"risk_weight": "Risk weight (λ)", "tail": "Tail (\N{GREEK SMALL LETTER ALPHA}): the worst share of periods"}


def draw_sweep(points: pd.DataFrame, across: str, path: Path, same_scale: bool = True) -> None:
    panels = points.groupby("panel", sort=False)
    with canvas(3.3, len(panels)) as (figure, every):
        for axes, (title, panel) in zip(every, panels, strict=True):
            styles = itertools.cycle([(ORANGE, "s"), (BLUE, "o")])
            for (name, line), (colour, marker) in zip(panel.groupby("line", sort=False), styles, strict=False):
                axes.plot(line[across], line.objective, color=colour, marker=marker, markersize=4, label=name)
            axes.set_title(title, fontweight="normal")
            axes.set(xlabel=_AXES[across], ylabel="Optimal objective")
            if same_scale:
                axes.update_datalim(points[[across, "objective"]].to_numpy())
            if across == "tail":
                axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
            number_ticks(axes.yaxis)
        figure.legend(*every[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
        figure.savefig(path, dpi=_DPI, metadata={"Software": None})


def draw_profile(points: pd.DataFrame, path: Path) -> None:
    marked = {
        "a local minimum:\nno stock": points.iloc[0],
        "the optimum": points.loc[points.objective.idxmin()],
    }
    with canvas(3.0) as (figure, (axes,)):
        axes.plot(points.share, points.objective, color=BLUE)
        for text, point in marked.items():
            axes.plot(point.share, point.objective, "o", color=INK, markersize=4)
            place = {"xytext": (-3, -7), "textcoords": "offset points", "va": "top"}
            axes.annotate(text, (point.share, point.objective), bbox={"color": "white", "pad": 1}, **place)
        axes.set(xlabel="Base stock, as a share of the best plan's", ylabel="Objective", ylim=(0, None))
        axes.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        number_ticks(axes.yaxis)
        figure.savefig(path, dpi=_DPI, metadata={"Software": None})
