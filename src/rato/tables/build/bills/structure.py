"""A bill of materials of many levels, checked and exploded to one."""

from copy import copy

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array, vstack

from rato.model.arrays import Bools, Ints
from rato.model.limits import MAX_BOM_PAIRS, MAX_NUMBER
from rato.model.messages import InputError, Problem, name_some
from rato.model.system import Bom
from rato.tables.build.bills.graph import depths, descendants
from rato.tables.findings import MOST_ALIKE, each_of
from rato.tables.limits import MAX_BOM_DEPTH
from rato.tables.parse.rows import Rows
from rato.tables.schema.bills import QUANTITIES
from rato.tables.schema.settings import Settings
from rato.tables.values.names import Names, fold, quote

_CELLS_AT_ONCE = 20_000_000  # so that an explosion past the limit stops before it fills the memory


class Structure:
    """The items and the lines between them. The first `stocked` nodes are the components."""

    def __init__(self, lines: Rows, components: Names, products: Names) -> None:
        self.lines, self.components, self.products = lines, components, products
        self.stocked = len(components)
        self.names = [*components.names, *products.names]
        self._assemblies: dict[str, int] = {}
        self.parent = self._nodes(lines["product"], as_parent=True)
        self.child = self._nodes(lines["component"], as_parent=False)
        self.roots = self._roots()

    def _nodes(self, names: object, as_parent: bool) -> Ints:
        codes, distinct = pd.factorize(names)
        return np.array([self._node(name, as_parent) for name in distinct], np.int64)[codes]

    def _node(self, name: str, as_parent: bool) -> int:
        component, product = self.components.find(name), self.products.find(name)
        if product >= 0 and component >= 0:  # on a tie, a parent is the product and a child the component
            exact = (self.products.names[product] == name) - (self.components.names[component] == name)
            component = -1 if as_parent and exact >= 0 else component
        if component >= 0 or product >= 0:
            return component if component >= 0 else self.stocked + product
        if fold(name) not in self._assemblies:
            self._assemblies[fold(name)] = len(self.names)
            self.names.append(name)
        return self._assemblies[fold(name)]

    def _roots(self) -> Ints:
        """The node that each product is made from: its own, or the component that it is."""
        roots = self.stocked + np.arange(len(self.products))
        same = self.components.locate(self.products.names)
        exact = np.array(
            [at >= 0 and self.names[at] == name for at, name in zip(same, self.products.names, strict=True)]
        )
        twin = np.full(len(self.names), -1)
        twin[roots] = same
        has_lines, lists_itself = (
            np.isin(roots, self.parent),
            np.isin(roots, self.parent[twin[self.parent] == self.child]),
        )
        stocked = (same >= 0) & ~lists_itself & (exact.astype(bool) | ~has_lines)
        moved = np.arange(len(self.names))
        moved[roots[stocked]] = same[stocked]
        self.parent, self._moved = moved[self.parent], moved
        return moved[roots]

    def borrow_bills(self, lender: Ints) -> None:
        """A product with no lines is made like the one at its place in `lender`."""
        self.roots = np.where(self.buildable(), self.roots, self.roots[lender])

    def has_lines(self) -> Bools:
        return np.bincount(self.parent, minlength=len(self.names)) > 0

    def buildable(self) -> Bools:
        """For each product, whether it is a component or has lines."""
        return (self.roots < self.stocked) | self.has_lines()[self.roots]

    def with_lines(self, lines: Rows, same: bool) -> "Structure":
        """With other lines between the same nodes, and any that they add. `same` if only their columns differ."""
        other = copy(self)
        other.lines, other.names, other._assemblies = lines, list(self.names), dict(self._assemblies)
        if not same:
            parent = other._nodes(lines["product"], as_parent=True)
            other.child = other._nodes(lines["component"], as_parent=False)
            other.parent = np.append(self._moved, np.arange(len(self._moved), len(other.names)))[parent]
        return other

    def reached(self, planned: Bools) -> Bools:
        """The nodes that the planned products need."""
        made = self.parent >= self.stocked
        return descendants(self.parent[made], self.child[made], self.roots[planned], len(self.names))

    def check_order(self, planned: Bools) -> bool:
        """Report cycles under the planned products, and levels past the limit. Returns whether there are none."""
        under = descendants(self.parent, self.child, self.roots[planned], len(self.names))[self.parent]
        depth = depths(self.parent[under], self.child[under], len(self.names))
        if (depth < 0).any():
            self._report_cycles(depth < 0)
        elif depth.max() > MAX_BOM_DEPTH:
            message = f"It has {depth.max():,} levels, past the limit of {MAX_BOM_DEPTH:,}."
            self.lines.reject(message, "Flatten it.")
        return bool(depth.min() >= 0 and depth.max() <= MAX_BOM_DEPTH)

    def _report_cycles(self, stuck: Bools) -> None:
        """Every stuck node has a stuck parent, so a walk upwards ends in a cycle."""
        lines = np.flatnonzero(stuck[self.parent])
        line_to = dict(zip(self.child[lines].tolist(), lines.tolist(), strict=True))
        seen: set[int] = set()
        cycles: dict[int, str] = {}
        for node in line_to:
            path = []
            while node not in seen:
                seen.add(node)
                path.append(node)
                node = int(self.parent[line_to[node]])
            if node in path and len(cycles) < MOST_ALIKE:
                cycle = path[path.index(node) :][::-1]
                names = [self.names[item] for item in (node, *cycle)]
                shown = names if len(names) <= 12 else [*names[:10], "...", names[-1]]
                cycles[max(line_to[item] for item in cycle)] = " -> ".join(shown)
        self.lines.refuse(
            np.isin(np.arange(len(self.lines)), list(cycles)),
            "component",
            lambda at: f"The bill of materials has a cycle: {cycles[at]}.",
            "Remove one of its lines.",
        )

    def counts(self, reached: Bools) -> Bools:
        """The lines that the planned products need."""
        return reached[self.parent] & (self.parent >= self.stocked)

    def check_lines(self, reached: Bools, settings: Settings) -> None:
        """Report what is wrong with the lines that count, and tell of those that do not."""
        lines, findings, catalogue = self.lines, self.lines.findings, settings.catalogue
        counts = self.counts(reached)
        ask_doubts(lines, counts)
        for name in ("component", "quantity"):
            lines.refuse(counts & lines.empty[name], name, f"The {name} is missing.", "Fill it in, or delete the row.")
        unknown = (self.child >= self.stocked) & ~self.has_lines()[self.child] & (lines["component"] != "")
        lines.refuse(
            counts & unknown,
            "component",
            lambda at: (
                f"{quote(lines['component'][at])} is unknown: it is not a component, and has no lines of its own."
            ),
            lambda at: catalogue.hint(lines["component"][at], self.components) or "Add it to the components table.",
            "item.unknown",
            catalogue.choices(lines["component"][counts & unknown], self.components),
        )
        nodes = np.flatnonzero((reached & self.has_lines())[: self.stocked])
        if made := [self.names[node] for node in nodes]:
            if np.isin(nodes, self.roots).any() and "components.assemblies" not in settings:
                choices = each_of("components.assemblies", {"explode": "Plan their parts", "stock": "Buy them whole"})
                sold = name_some([self.names[node] for node in nodes[np.isin(nodes, self.roots)]])
                message = f"These products have lines of their own, and are listed as components too: {sold}."
                findings.ask("bom.assemblies", message, choices, lines.file)
            findings.assume(
                "bom.stocked_assemblies",
                f"Stocked as listed, although the bill of materials has lines for them: {name_some(made)}. "
                "To build them here, set stocked to yes or no, or components.assemblies to explode.",
            )

    def strays(self, reached: Bools) -> list[str]:
        """Parents that are not in either table, and that no product needs."""
        first = self.stocked + len(self.products)
        return [self.names[first + at] for at in np.flatnonzero((self.has_lines() & ~reached)[first:])]

    def explode(self, planned: Bools, kept: Bools) -> Bom:
        """The matrices of the kept components and planned products.

        A subassembly that is replaced or salvaged counts whole. Those that are not are remanufactured or salvaged
        in their turn, by their own lines.
        """
        size, use = len(self.names), self.parent >= self.stocked
        steps = [
            _tidy(csr_array((np.nan_to_num(self.lines[name][use]), (self.parent[use], self.child[use])), (size, size)))
            for name in QUANTITIES
        ]
        roots = self.roots[planned]
        blocks: list[list[csr_array]] = []
        for some in np.array_split(roots, min(len(roots), len(roots) * size // _CELLS_AT_ONCE + 1)):
            start = csr_array((np.ones(len(some)), (np.arange(len(some)), some)), (len(some), size))
            new = self._descend(start, start * 0, steps[0], steps[0] * 0)
            blocks.append([new, *(self._descend(start * 0, start, steps[0], step) for step in steps[1:])])
            if sum(max(block[0].nnz, block[1].nnz) for block in blocks) > MAX_BOM_PAIRS:
                message = f"It explodes to more than the limit of {MAX_BOM_PAIRS:,} pairs of product and component."
                raise InputError(Problem(message, "Plan the product families one by one.", self.lines.file))
        matrices = [_tidy(csr_array(vstack(parts).T)[np.flatnonzero(kept)]) for parts in zip(*blocks, strict=True)]
        if not all((matrix.data <= MAX_NUMBER).all() for matrix in matrices):
            message = f"Its levels multiply to a quantity past the limit of {MAX_NUMBER:g}."
            raise InputError(Problem(message, "Check the quantities and their units.", self.lines.file))
        new, remanufactured, salvaged = matrices
        if not (steps[1] > steps[0]).nnz:  # then only rounding can put it above
            remanufactured = _tidy(remanufactured.minimum(new))
        return Bom(new, remanufactured, _tidy(salvaged.minimum(new)))

    def _descend(self, whole: csr_array, cores: csr_array, quantity: csr_array, part: csr_array) -> csr_array:
        """Follow units down the levels: `whole` ones take every line's quantity, `cores` only its `part`."""
        whole, cores, rest = _tidy(whole), _tidy(cores if part.nnz else cores * 0), _tidy((quantity - part).maximum(0))
        found = [whole[:, : self.stocked].tocoo()]
        while whole.nnz or cores.nnz:
            whole, cores = whole @ quantity + cores @ part, cores @ rest
            found.append(whole[:, : self.stocked].tocoo())
            if sum(level.nnz for level in found[1:]) > max(found[0].nnz, MAX_BOM_PAIRS):
                found = [_summed(found).tocoo()]
        return _summed(found)


def ask_doubts(lines: Rows, counts: Bools) -> None:
    """Raise the questions of those lines that count, one of each kind."""
    asked = {problem.code for problem in lines.findings.problems if problem.file == lines.file and problem.row}
    places = np.flatnonzero(counts & (lines["doubt"] != ""))
    codes = np.array([doubt.code for doubt in lines["doubt"][places]], object)
    for code in sorted(set(codes) - asked):
        doubt, mask = lines["doubt"][places[codes == code][0]], np.isin(np.arange(len(lines)), places[codes == code])
        lines.refuse(mask, "product", doubt.message, doubt.fix, code, doubt.choices)


def _summed(levels: list[coo_array]) -> csr_array:
    data, row, column = (np.concatenate([getattr(level, part) for level in levels]) for part in ("data", "row", "col"))
    return csr_array((data, (row, column)), levels[0].shape)


def _tidy(matrix: csr_array) -> csr_array:
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix
