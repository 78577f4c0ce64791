"""The first few seeds of each fuzzer. `make fuzz` runs thousands."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

INPUTS = 25
TARGETS = ("tables", "settings", "results")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's caps on memory")
def test_every_input_gives_a_result_or_our_own_error(tmp_path):
    # In a process of its own, for the caps, and since native code may crash.
    command = [sys.executable, "-m", "fuzz.run", tmp_path, "0", str(INPUTS), *TARGETS]
    paths = os.pathsep.join([str(Path(__file__).parent.parent), *sys.path])
    done = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": paths})
    assert done.returncode == 0, done.stdout + done.stderr
    tallies = json.loads(done.stdout)
    assert all(tallies[target]["taken"] and tallies[target]["refused"] for target in TARGETS), tallies
