"""Branch and bound, best first, for any relaxation."""

import heapq
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import TypeVar

from rato.solve.bound.audit import Bound

Node = TypeVar("Node")


def best_first(
    root: Node,
    bound: Bound,
    split: Callable[[Node], Iterable[tuple[Bound, Node]]],
    dive: Callable[[float], bool] = lambda bound: False,
) -> Iterator[Bound]:
    """Splits the node with the least bound each time it is advanced, and yields the least over all leaves.

    `split` gives children that hold all of their parent's plans, each with a bound; or none, which ends the search.
    No leaf is dropped, so the best plan is always in one, and a bound above its cost shows a fault.
    While `dive` accepts the bound of the best child, that is split next: good plans are found deep in the tree.
    """
    number = count()
    leaves: list[tuple[Bound, int, Node]] = []
    node = root
    while children := sorted((max(proved, bound), next(number), child) for proved, child in split(node)):
        for leaf in children[1:]:
            heapq.heappush(leaves, leaf)
        bound, _, node = children[0] if dive(children[0][0].value) else heapq.heappushpop(leaves, children[0])
        yield Bound.least([bound, *(leaf[0] for leaf in leaves)])
