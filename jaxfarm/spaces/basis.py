"""A lattice's geometry: its nodes, what a case fixes of it, and the lattice that given points stand on."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from jaxfarm.case import Case
from jaxfarm.errors import InputError
from jaxfarm.keys import metres
from jaxfarm.pytrees import array_module
from jaxfarm.search_settings import LEAST_ANGLE, LatticeKeys

ON_A_NODE = 1.0
"""The metres by which a given turbine may miss its node, as when coordinates are rounded."""
FURTHEST_POINT = 200e3
"""Metres from the site to the point that its lattice goes through."""
SAMPLE = 200


class Basis(NamedTuple):
    """In degrees and metres. As the rules of a case, it holds None for what is free."""

    bearing: Any = None  # of the rows
    angle: Any = None  # clockwise from the rows to the columns
    along: Any = None  # from node to node in a row
    across: Any = None  # and in a column
    through: Any = None  # [2]: one node, measured from the case's origin
    bearing_across: Any = None  # only as a rule, where it alone fixes a direction

    @property
    def steps(self) -> Any:
        """``[2, 2]``: from a node to the next in its row, and to the next in its column."""
        xp = array_module(self)
        bearings = xp.radians(xp.stack([self.bearing, self.bearing + self.angle]))
        return xp.stack([self.along, self.across])[:, None] * xp.stack([xp.sin(bearings), xp.cos(bearings)], axis=1)

    @property
    def in_rows(self) -> tuple[Any, Any]:
        """How far each row is shifted along the last, and how far it lies from that."""
        xp = array_module(self)
        return self.across * xp.cos(xp.radians(self.angle)), self.across * xp.sin(xp.radians(self.angle))

    @property
    def shortest_diagonal(self) -> Any:
        """The least distance between two nodes that share neither a row nor a column."""
        xp = array_module(self)
        shift, height = self.in_rows
        rows = np.arange(1, np.ceil(1 / np.sin(np.radians(LEAST_ANGLE))) + 1)
        columns = xp.copysign(xp.maximum(xp.round(rows * xp.abs(shift) / self.along), 1), shift)
        return xp.hypot(rows * shift - columns * self.along, rows * height).min()

    def at(self, indices: Any) -> Any:
        """The nodes with these ``[n, 2]`` numbers in their row and column."""
        steps = self.steps
        return self.through[None] + indices[:, :1] * steps[:1] + indices[:, 1:] * steps[1:]

    def window(self, size: int) -> Any:
        """``[size, 2]``: the numbers of the nodes that fill a square round the origin."""
        xp = array_module(self)
        shift, height = self.in_rows
        east, north = self.steps[0] / self.along
        origin_along = -self.through[0] * east - self.through[1] * north
        origin_across = self.through[1] * east - self.through[0] * north
        per_row = xp.minimum(xp.ceil(xp.sqrt(size * height / self.along)), size)
        index = xp.arange(size, dtype=per_row.dtype)
        line = xp.floor((index + 0.5) / per_row)
        row = line + xp.round(origin_across / height - (size / per_row - 1) / 2)
        first_in_row = xp.round((origin_along - row * shift) / self.along - (per_row - 1) / 2)
        return xp.stack([first_in_row + index - line * per_row, row], axis=1)

    def keeping(self, rules: "Basis") -> "Basis":
        """With the values that the rules fix in place of its own."""
        kept = self._replace(**{name: value for name, value in rules._asdict().items() if value is not None})
        if rules.bearing_across is None:
            return kept
        return kept._replace(bearing=rules.bearing_across - kept.angle, bearing_across=None)

    def facts(self, origin: np.ndarray) -> dict[str, Any]:
        """By the names of the keys, so that another case can continue this lattice."""
        return {
            "spacing_along": round(float(self.along), 3),
            "spacing_across": round(float(self.across), 3),
            "bearing": round(float(self.bearing) % 180, 6),
            "bearing_across": round(float(self.bearing + self.angle) % 180, 6),
            "through": (self.through + origin).round(3).tolist(),
        }


def rules_of(case: Case) -> Basis:
    """What ``search.lattice`` fixes. Any two of its three angles become the bearing and the angle."""
    keys, least = case.search.lattice or LatticeKeys(), case.geometry.min_spacing
    bearing, angle, bearing_across = keys.bearing, keys.angle, keys.bearing_across
    if bearing_across is not None and bearing is not None:
        angle, bearing_across = (bearing_across - bearing) % 180, None
    elif bearing_across is not None and angle is not None:
        bearing, bearing_across = bearing_across - angle, None
    lengths = keys.spacing_along, keys.spacing_across
    along, across = (None if each is None else metres(each, case.diameter) for each in lengths)
    for name, spacing in ("spacing_along", along), ("spacing_across", across):
        if spacing is not None and spacing < least:
            raise InputError(f"search.lattice.{name}: {spacing:g} m is less than site.min_spacing, {least:g} m")
    through = None if keys.through is None else np.array(keys.through) - case.origin
    if through is not None and np.linalg.norm(through) > FURTHEST_POINT:
        raise InputError(
            f"search.lattice.through: lies {np.linalg.norm(through) / 1000:,.0f} km from the site; "
            f"give x and y in the case's own metres, in which the site's middle is {case.origin.round().tolist()}"
        )
    rules = Basis(bearing, angle, along, across, through, bearing_across)
    if along and across and angle and rules.shortest_diagonal < least - 1e-6:
        raise InputError(
            f"search.lattice: some nodes are {rules.shortest_diagonal:g} m apart, "
            f"less than site.min_spacing, {least:g} m"
        )
    return rules


def basis_under(xy: np.ndarray, rules: Basis) -> Basis | None:
    """A lattice that keeps the rules, and has a node under each of these points. None if none is found."""
    for row, column in _likely_steps(xy):
        bearing, bearing_across = (np.degrees(np.arctan2(*step)) for step in (row, column))
        found = Basis(bearing, (bearing_across - bearing) % 180, np.hypot(*row), np.hypot(*column), xy[0])
        found = found.keeping(rules)
        if not LEAST_ANGLE <= found.angle <= 180 - LEAST_ANGLE:
            continue
        misses = xy - found.at(np.linalg.solve(found.steps.T, (xy - found.through).T).T.round())
        if rules.through is None:
            found, misses = found._replace(through=found.through + misses.mean(0)), misses - misses.mean(0)
        if np.linalg.norm(misses, axis=1).max() <= ON_A_NODE:
            return found
    return None


def _likely_steps(xy: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Pairs of steps that each span the points' lattice, if they have one. The shortest come first."""
    offsets = (xy[:SAMPLE, None] - xy[None]).reshape(-1, 2)
    offsets = offsets[offsets.any(1)] if len(xy) > 1 else np.array([[FURTHEST_POINT, 0.0]])
    offsets = offsets[np.argsort(np.linalg.norm(offsets, axis=1), kind="stable")]
    first = offsets[0]
    square = np.array([first[1], -first[0]])
    off_the_row = offsets[np.abs(offsets @ square) > 0.25 * first @ first]
    steps = np.array([first, off_the_row[0] if len(off_the_row) else square])
    if len(off_the_row):  # all the points together tell the steps better than two pairs do
        indices = np.linalg.solve(steps.T, (xy - xy[0]).T).T.round()
        steps = np.linalg.lstsq(indices - indices.mean(0), xy - xy.mean(0))[0]
    sums = [(i, j) for i in range(-3, 4) for j in range(4) if j or i > 0]
    sums.sort(key=lambda each: float(np.linalg.norm(each @ steps)))
    for row, column in itertools.permutations(sums, 2):
        if abs(row[0] * column[1] - row[1] * column[0]) == 1:
            yield row @ steps, column @ steps
