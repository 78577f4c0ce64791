"""What only a real process shows: imports, signals, pipes and terminals."""

import json
import os
import signal
import subprocess
import sys
from subprocess import PIPE

import pytest
from systems import CASES

RATO = [sys.executable, "-m", "rato"]
SMALL = CASES / "exact" / "lumpy"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes and terminals")


def imported_by(*arguments):
    script = "import sys; from rato.cli import main; assert main() == 0; print(*sys.modules, file=sys.stderr)"
    finished = subprocess.run([sys.executable, "-c", script, *map(str, arguments)], capture_output=True, check=True)
    return set(finished.stderr.decode().split())


def test_help_imports_nothing_heavy():
    assert not {"numpy", "pandas", "numba"} & imported_by("simulate", "--help")


def test_a_plain_optimize_imports_only_what_it_needs(refurbisher):
    modules = imported_by("optimize", refurbisher, "--scenarios", 200)
    assert "numba" in modules
    assert not {"matplotlib", "scipy.stats", "dask", "jinja2"} & modules


@posix
def test_ctrl_c_returns_the_best_plan_so_far(refurbisher):
    command = [*RATO, "optimize", refurbisher, "--scenarios", "100000", "--gap", "0", "--json"]
    with subprocess.Popen(command, stdout=PIPE, stderr=PIPE, text=True) as child:
        next(line for line in child.stderr if not line.startswith("Compiling"))  # the solver's first word of progress
        child.send_signal(signal.SIGINT)
        out, err = child.communicate(timeout=300)
    assert child.returncode == 0, err
    answer = json.loads(out)
    assert answer["status"] == "interrupted"
    assert len(answer["base_stock"]) == 26
    assert 0 < answer["lower_bound"] <= answer["objective"]


@posix
def test_a_closed_pipe_ends_quietly_with_the_files_written(tmp_path, refurbisher):
    reader, writer = os.pipe()
    os.close(reader)
    given = [f"--{name}={refurbisher / name}.csv" for name in ("plan", "stock")]
    command = [*RATO, "replenish", refurbisher, *given, "--out", tmp_path]
    finished = subprocess.run(command, stdout=writer, stderr=PIPE, text=True)
    os.close(writer)
    assert finished.returncode == 141
    assert "Error" not in finished.stderr
    assert (tmp_path / "purchases.csv").exists()


@posix
def test_progress_on_a_terminal_stays_out_of_the_json():
    import pty

    screen, terminal = pty.openpty()
    environment = os.environ | {"TERM": "xterm"}
    with subprocess.Popen([*RATO, "check", SMALL, "--json"], stdout=PIPE, stderr=terminal, env=environment) as child:
        shown = b""
        while b"Reading" not in shown:
            shown += os.read(screen, 4096)
        out, _ = child.communicate(timeout=60)
    os.close(terminal)
    os.close(screen)
    assert json.loads(out)["kind"] == "check"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
@pytest.mark.parametrize(("streams", "status", "lines"), [(">/dev/full", 2, 1), (">&- 2>&-", 141, 0)])
def test_a_failing_stream_gives_no_traceback_even_at_exit(streams, status, lines):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = ["sh", "-c", f'"$@" {streams}', "sh", *RATO, "--version"]
    finished = subprocess.run(command, capture_output=True, text=True, env=environment)
    assert (finished.returncode, finished.stderr.count("\n")) == (status, lines)
