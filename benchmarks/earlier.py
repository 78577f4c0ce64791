"""Runs beside those of an earlier commit, and the first run's compile."""

import subprocess
import tempfile
from functools import lru_cache
from pathlib import Path

from benchmarks.measures import Row, command, default_command, fresh_objective

_QUICK = ("--scenarios", 100)


@lru_cache
def source_of(commit: str, scratch: Path, example: Path) -> dict[str, str]:
    """The environment in which that commit's rato runs, once it has compiled."""
    (folder := scratch / commit).mkdir()
    archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=Path(__file__).parent.parent)
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    variables = {"PYTHONPATH": str(folder / "src"), "PYTHONDONTWRITEBYTECODE": ""}
    command(example, *_QUICK, variables=variables)
    return variables


def default_run(folder: Path, variables: dict[str, str]) -> Row:
    (before, _, old), (now, _, new) = command(folder, variables=variables), default_command(folder)
    return {
        "seconds then": f"{before:.1f}",
        "now": f"{now:.1f}",
        "ratio": f"{now / before:.2f}",
        "proven gap then": f"{old['gap']:.3%}",
        "gap now": f"{new['gap']:.3%}",
        "cost now against then": f"{fresh_objective(folder, new) / fresh_objective(folder, old) - 1:+.2%}",
    }


def compile_time(example: Path, variables: dict[str, str]) -> Row:
    def seconds(variables: dict[str, str]) -> float:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (command(example, *_QUICK, variables=variables | {"NUMBA_CACHE_DIR": cache})[0] for _ in "12")
        return cold - warm

    before, now = seconds(variables), seconds({})
    return {"seconds then": f"{before:.1f}", "now": f"{now:.1f}", "ratio": f"{now / before:.2f}"}
