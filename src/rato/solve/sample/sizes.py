"""The sizes that a sample goes through, within the limits on work and memory."""

from dataclasses import dataclass

import numpy as np

from rato.evaluation.sizes import MOST_WORK, round_size
from rato.model.messages import InputError, Problem
from rato.scenarios.design import scenario_work
from rato.solve.problem import COMFORTABLE_NONZEROS, FirstStage
from rato.solve.sample.screening import Guess, pilot_size
from rato.solve.solution import SolveJob

_LARGEST = (400_000, 5_000_000)  # the limits on the largest sample that chooses itself
_FIRST_SIZES = (300, 10_000)  # the limits on the first
_STEP_NONZEROS = 300_000  # the size to aim at for the samples on the way
_STEP_SHORTAGES = 12  # about how many each row keeps of the last sample's, at the least
_STEPS = (5, 40)  # how many times as large as the last a sample may be
_STRETCH = 0.2  # of a step: a climb is stretched by this much rather than take one more
_SETTLING_SHORTAGES = 900  # of each component, which a large system needs room for however long that takes
_MOST_NONZEROS = 60_000_000  # about 4 GB
_KEPT_OVER_LASTING = (2.5, 2.7)  # nonzeros kept for each that is short: as refused, and with a margin as advised


@dataclass(frozen=True)
class Ladder:
    fixed: int | None  # None where the sample chooses its own size
    most: int
    step: float  # the screening levels of a sample come from the rarest shortages of one this many times smaller
    room: float  # in nonzeros
    solves: int

    @classmethod
    def of(cls, job: SolveJob, stage: FirstStage, solves: int) -> "Ladder":
        """`solves` is about how much work one sample takes, against a plain solve."""
        if job.listed and job.options.scenarios is not None:
            job.runner.notices.add(
                "info", "option.ignored", "--scenarios is ignored: the system has scenarios of its own."
            )
        fixed, width = job.method.sample_size(stage, job.fixed_size, job.runner.notices), _width(stage)
        most = fixed or round_size(np.clip(MOST_WORK / scenario_work(job.system), *_LARGEST))
        step = float(np.clip(_STEP_NONZEROS / (_STEP_SHORTAGES * width + 1), *_STEPS))
        room = max(COMFORTABLE_NONZEROS, min(_SETTLING_SHORTAGES * width, _MOST_NONZEROS / 2.5)) / solves
        return cls(fixed, most, step, room, solves)

    def after_pilot(self, stage: FirstStage) -> int:
        return min(round_size(pilot_size(stage) * self.step), self.most)

    def first(self, stage: FirstStage, guess: Guess) -> int:
        fewest, most = _FIRST_SIZES
        fewest = fewest if self.solves == 1 else min(fewest, pilot_size(stage))
        size = self.toward(pilot_size(stage), self.fixed or min(self.after_pilot(stage), most))
        aim = _STEP_NONZEROS / self.solves**0.5
        if size * guess.nonzeros > 2 * aim:  # shortages are common, and a small sample is a good start
            size = min(max(round_size(aim / guess.nonzeros), fewest), size)
        if self.solves > 1:  # a high price may drop products, which only an unscreened sample can show
            size = min(size, max(round_size(self.room / (_width(stage) + 1)), fewest))
        return size

    def toward(self, size: int, target: int) -> int:
        """The next size on an even climb to the target."""
        steps = int(np.ceil(np.log(max(target / size, 1.0)) / np.log(self.step) - _STRETCH))
        return target if steps <= 1 else round_size(size * (target / size) ** (1 / steps))

    def fitting(self, size: int, guess: Guess) -> int:
        """The size, or as much of it as there is room for. Raises InputError if the fixed size would not fit."""
        if self.fixed is None:
            return size if guess.nonzeros * size <= self.room else round_size(self.room / guess.nonzeros)
        refused, advised = (_MOST_NONZEROS / max(kept * guess.lasting_nonzeros, 1e-9) for kept in _KEPT_OVER_LASTING)
        if self.fixed > refused:
            message = f"{self.fixed:,} scenarios would not fit in memory: this system's shortages are too common."
            raise InputError(Problem(message, f"Use at most {round_size(advised):,}, or leave --scenarios out."))
        return size


def _width(stage: FirstStage) -> int:
    return len(stage.recourse.reach.value)
