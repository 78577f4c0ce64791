"""Running a plan: today's allocation and purchases, and the period-by-period simulation."""

from rato.operate.allocation import allocate
from rato.operate.replenishment import replenish
from rato.operate.simulation import simulate
from rato.operate.stress import Stress

__all__ = ["Stress", "allocate", "replenish", "simulate"]
