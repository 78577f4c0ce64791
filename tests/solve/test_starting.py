"""The second process that compiles beside the first."""

import subprocess

import pytest

from rato.solve import starting


@pytest.fixture
def started(monkeypatch):
    processes, popen = [], subprocess.Popen
    monkeypatch.setattr(subprocess, "Popen", lambda *a, **k: processes.append(popen(*a, **k)) or processes[-1])
    return processes


def test_it_runs_our_code_whatever_the_working_folder_holds(started, tmp_path, monkeypatch):
    starting.compile_second_stage()
    (tmp_path / "numpy.py").write_text("raise SystemExit(1)")
    monkeypatch.chdir(tmp_path)
    with starting._second_stage_beside(True):
        pass
    assert [process.returncode for process in started] == [0]


def test_it_ends_with_an_interrupted_compile(started):
    with pytest.raises(KeyboardInterrupt), starting._second_stage_beside(True):
        raise KeyboardInterrupt
    assert started[0].returncode not in (None, 0)


def test_a_host_program_is_not_started_again(started, monkeypatch):
    monkeypatch.setattr("sys.executable", "/opt/planner/excel")
    with starting._second_stage_beside(True):
        assert not started
