"""Reports made by several threads at once."""

import os
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import numpy as np
import pytest
from faults import exit_code_of_fork
from report import records

import rato
from rato.estimate.patterns import moments
from rato.report.figures import drawing
from rato.runtime.shared import ignoring


def test_threads_save_what_one_would_and_leave_the_callers_settings_alone(tmp_path):
    result = rato.FrontierResult(records.frontier())

    def saved(name):
        return [file.read_bytes() for file in result.save(tmp_path / name) if file.suffix != ".xlsx"]  # it is dated

    alone = saved("alone")
    with matplotlib.rc_context({"font.size": 20, "savefig.bbox": "tight"}), ThreadPoolExecutor(3) as pool:
        before = dict(matplotlib.rcParams.copy()), list(warnings.filters)
        chart, together = pool.submit(result.plot_frontier), pool.map(saved, "ab")
        assert list(together) == [alone, alone] and chart.result().axes
        assert (dict(matplotlib.rcParams.copy()), warnings.filters) == before


def test_a_filter_does_not_outlive_its_block_when_another_thread_saves_and_restores_the_list():
    before, other = list(warnings.filters), warnings.catch_warnings()
    with ignoring("Glyph"):
        warnings.warn("Glyph 1 missing", stacklevel=1)
        other.__enter__()
    other.__exit__(None, None, None)
    assert warnings.filters == before


def test_moments_of_unknown_periods_need_no_filter():
    values = np.array([[np.nan, 2, 1], [np.nan, np.nan, 3]])
    assert np.allclose(moments(values), [[0, 2, 2], [0, 0, np.sqrt(2)]])


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_while_a_thread_draws_can_draw():
    def draw():
        with drawing.canvas(1):
            pass

    assert exit_code_of_fork(draw, while_in=drawing.canvas(1)) == 0
