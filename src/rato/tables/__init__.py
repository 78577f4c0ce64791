"""Files and DataFrames to a System."""

from rato.tables.plans import read_plan, read_priorities
from rato.tables.system import System, history_before, load
from rato.tables.template import write_template

__all__ = ["System", "history_before", "load", "read_plan", "read_priorities", "write_template"]
