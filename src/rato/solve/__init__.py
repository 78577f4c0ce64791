"""The first stage: the search for a plan, its bound, targets, validation and the frontier."""

from rato.solve.exporting import export
from rato.solve.planning import evaluate, optimize
from rato.solve.sweep import frontier

__all__ = ["evaluate", "export", "frontier", "optimize"]
