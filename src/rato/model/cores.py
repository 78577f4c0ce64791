"""Who may use which cores, and whether they wait."""

from dataclasses import dataclass

import numpy as np

from rato.model.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class CoreRules:
    """Arrays have shape (n,). Products that share cores have one *store*, under the number of one of them."""

    kept: bool  # whether cores outlast their period
    store: Ints  # into which each product's as-new and remanufacturable returns go
    draws: Bools  # whether it takes from that store
    order: Ints  # the products, as they have their pick
    build_new: Bools
    max_cores: Floats  # by store; NaN where not given

    @classmethod
    def plain(cls, n: int) -> "CoreRules":
        """The thesis's: each product uses its own cores, in the period in which they come back."""
        return cls(False, np.arange(n), np.ones(n, bool), np.arange(n), np.ones(n, bool), np.full(n, np.nan))

    @property
    def is_plain(self) -> bool:
        own = (self.store == np.arange(len(self.store))).all()
        return bool(own and self.draws.all() and self.build_new.all() and not self.kept)
