"""Prints the tables of docs/performance.md."""

import argparse
import tempfile
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path

import rato
from benchmarks import earlier, histories, measures, targets
from benchmarks.generated import write_system

Cases = Iterable[tuple[str, Callable[[], measures.Row]]]


def _tables(scratch: Path, given: list[Path], limit: float, commit: str) -> dict[str, tuple[str, Cases]]:
    def generated(components: int, products: int) -> Path:
        return write_system(scratch / f"generated-{components}x{products}", components, products)

    def on(measure: Callable[[Path], measures.Row], folders: list[Path]) -> Cases:
        return [(folder.name, partial(measure, folder)) for folder in folders]

    def then() -> dict[str, str]:
        return earlier.source_of(commit, scratch, tiny)

    names = ("desktops", "refurbisher", "remanufacturer", "turkish-pcs")
    examples, tiny = [rato.example(name, scratch / name) for name in names], generated(3, 3)
    small, middle, wide, large = generated(40, 10), generated(400, 50), generated(4_000, 50), generated(5_000, 500)
    sales = [folder for folder in given if not (folder / "bom.csv").exists() and (folder / "demand.csv").exists()]
    given = [folder for folder in given if folder not in sales]
    raced, late = given[:3] or [small], [folder for folder in given if measures.load(folder).supply.varies.any()]
    fixed = [tiny, *(folder for folder in given if folder not in late), large]
    growth = {
        "50,000 to 500,000 scenarios, 400 x 50": ((middle, 50_000), (middle, 500_000)),
        "500,000 to 5,000,000 scenarios, 400 x 50": ((middle, 500_000), (middle, 5_000_000)),
        "400 to 4,000 components, 50 products, 50,000 scenarios": ((middle, 50_000), (wide, 50_000)),
    }
    return {
        "real": ("On real demand", on(histories.backtests, sales)),
        "forecasters": ("Against other forecasters", on(histories.forecasters, sales)),
        "products": ("Many products", [("5,000 over three years of weeks", partial(histories.many_products, 5_000))]),
        "default": ("The default run", on(measures.default_run, [tiny, *examples, *given, middle, large])),
        "earlier": (f"Against {commit}", on(lambda folder: earlier.default_run(folder, then()), fixed)),
        "compile": ("The first run's compile", [("an empty cache", lambda: earlier.compile_time(tiny, then()))]),
        "suppliers": ("Late suppliers", on(measures.against_the_ledger, [examples[2], *late])),
        "rule": ("Against the simple rules", on(measures.against_the_rules, [examples[1], *given])),
        "budgets": ("Budgets and targets", targets.cases(given[:4] or raced)),
        "highs": ("Against HiGHS on the extensive form", on(partial(measures.against_highs, limit=limit), raced)),
        "kernel": ("The second stage against HiGHS", on(measures.second_stage, raced)),
        "sliding": ("Sliding windows", on(measures.sliding, raced)),
        "frontier": ("Ten points of a frontier", on(measures.frontier, [examples[1], raced[0]])),
        "scaling": ("Ten times the size", [(name, partial(measures.scaling, *pair)) for name, pair in growth.items()]),
        "mpi-sppy": ("Against mpi-sppy", on(measures.against_mpi_sppy, raced[:1])),
    }


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("systems", nargs="*", type=Path, help="folders of further systems, or with a demand.csv alone")
    parser.add_argument("--only", help="the tables to run, such as default,highs")
    parser.add_argument("--peer-limit", type=float, default=600.0, help="seconds after which HiGHS is stopped")
    parser.add_argument("--earlier", default="425d0be", help="the commit to compare with; by default, release 0.1.0")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        tables = _tables(Path(scratch), arguments.systems, arguments.peer_limit, arguments.earlier)
        chosen = arguments.only.split(",") if arguments.only else list(tables)
        if not set(chosen) <= set(tables):
            parser.error(f"--only takes {', '.join(tables)}")
        measures.command(Path(scratch) / "desktops", "--scenarios", 100)  # so that no figure includes the compile
        for title, cases in map(tables.__getitem__, chosen):
            print(f"\n## {title}\n")
            for number, (name, measure) in enumerate(cases):
                row = {"case": name, **measure()}
                for cells in [row, ["---"] * len(row)] * (number == 0) + [row.values()]:
                    print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
