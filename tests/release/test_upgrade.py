"""A real upgrade from the first release, over its warm cache. It needs git's history, and `make upgrade` runs it."""

import io
import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

import rato

FIRST_RELEASE = "425d0be"
HERE = Path(__file__).parent


@pytest.mark.upgrade
def test_an_upgrade_compiles_once_more_and_finds_the_plan_of_a_fresh_install(tmp_path):
    installed, system = tmp_path / "src" / "rato", HERE / "0.1.0/systems/desktops"
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}

    def optimize():
        command = [sys.executable, "-m", "rato", "optimize", system, "--scenarios", "200", "--json"]
        done = subprocess.run(command, capture_output=True, text=True, env=environment, cwd=installed.parent)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)["base_stock"], done.stderr.count("Compiling")

    command = ["git", "archive", "--format=zip", FIRST_RELEASE, "src"]
    zipfile.ZipFile(io.BytesIO(subprocess.check_output(command, cwd=HERE.parent.parent))).extractall(tmp_path)
    optimize()
    assert list(installed.rglob("*.nbi"))

    # As pip does: the files that it installed go, and numba's stay.
    for file in [*installed.rglob("*.py"), *installed.rglob("*.pyc")]:
        file.unlink()
    shutil.copytree(rato.__path__[0], installed, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    fresh = rato.optimize(system, scenarios=200).base_stock
    assert [optimize(), optimize()] == [(fresh, 1), (fresh, 0)]
