"""A count of turbines for each part of a site."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from jaxfarm.errors import InputError
from jaxfarm.site.boundary import ROUNDING, Boundary, Region

BORDER = 0.01
"""Metres that a search keeps from the earlier parts, so that a turbine's part is beyond doubt in a file too."""


def part_name(index: int, part: Region) -> str:
    """Its key, and what to know it by on a map."""
    outline = part.outline()
    return f"site.boundary[{index}] ({outline.area / 1e6:.4g} km² around {_middle(outline)})"


def _middle(outline: shapely.Geometry) -> list[int]:
    return [round(outline.centroid.x), round(outline.centroid.y)]


@dataclass(frozen=True, eq=False)
class Zones:
    """The parts are the boundary's areas, in the order in which it lists them."""

    counts: tuple[int, ...]
    parts: tuple[Region, ...]
    site: Boundary

    def name(self, part: int) -> str:
        return part_name(part, self.parts[part])

    def part_of(self, xy: np.ndarray) -> np.ndarray:
        """The first part that holds each point, or −1."""
        holds = self._depths(xy) >= -ROUNDING
        return np.where(holds.any(0), holds.argmax(0), -1)

    def counted(self, xy: np.ndarray) -> np.ndarray:
        return np.bincount(self.part_of(xy) + 1, minlength=len(self.parts) + 1)[1:]

    def violations(self, xy: np.ndarray) -> list[str]:
        return [
            f"{found} turbines in {self.name(part)}, where site.zones asks for {count}"
            for part, (found, count) in enumerate(zip(self.counted(xy), self.counts, strict=True))
            if found != count
        ]

    def facts(self, xy: np.ndarray) -> list[dict[str, Any]]:
        """What the summary says of each part."""
        return [
            {"part": f"site.boundary[{index}]", "area_km2": round(outline.area / 1e6, 6), "centre": _middle(outline)}
            | {"required": count, "n_turbines": int(found)}
            for index, (outline, count, found) in enumerate(
                zip(self._outlines, self.counts, self.counted(xy), strict=True)
            )
        ]

    @cached_property
    def boundaries(self) -> dict[int, Boundary]:
        """Where a search may put the turbines of each part that has any."""
        found = {}
        for part in np.flatnonzero(self.counts).tolist():
            earlier = shapely.union_all([shapely.Polygon(), *self._outlines[:part]]).buffer(BORDER, quad_segs=1)
            found[part] = self.site.within(self._outlines[part].difference(earlier))
            if found[part].outline.is_empty:
                raise InputError(
                    f"site.zones: {self.name(part)} has no room for its {self.counts[part]} turbines: "
                    "the setback, the exclusions or the parts before it cover it"
                )
        return found

    def to_place(self, staying: np.ndarray) -> np.ndarray:
        """How many turbines each part lacks beside those that must stay."""
        lacking = self.counts - self.counted(staying)
        for part, (count, missing) in enumerate(zip(self.counts, lacking, strict=True)):
            if missing < 0:
                raise InputError(
                    f"layout.fixed: {count - missing} must stay in {self.name(part)}, where site.zones asks for {count}"
                )
        return lacking

    def require_room(self, to_place: np.ndarray, open_parts: np.ndarray) -> None:
        """``open_parts`` has the part of each position that is open."""
        for part, missing in enumerate(to_place):
            if missing > (room := (open_parts == part).sum()):
                where = f"the {room:,} allowed positions in {self.name(part)}"
                raise InputError(f"site.zones: {missing:,} turbines do not fit on {where}")

    def assigned(self, xy: np.ndarray, pinned: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """A part for each turbine, and whether that is the one in or beside which it stands. ``xy`` may be NaN.

        A part with too many keeps those that must stay, and then the first.
        """
        parts, is_placed = np.full(len(xy), -1), ~np.isnan(xy[:, 0])
        own = self.part_of(xy[is_placed])
        parts[is_placed] = np.where(own >= 0, own, self._depths(xy[is_placed]).argmax(0))
        is_pinned = np.isin(np.arange(len(xy)), pinned)
        for part, count in enumerate(self.to_place(xy[is_pinned])):
            parts[np.flatnonzero(~is_pinned & (parts == part))[count:]] = -1
        is_home = parts >= 0
        lacking = self.counts - np.bincount(parts[is_home], minlength=len(self.counts))
        parts[~is_home] = np.repeat(np.arange(len(self.counts)), lacking)
        return parts, is_home

    @cached_property
    def _outlines(self) -> list[shapely.Geometry]:
        return [each.outline() for each in self.parts]

    def _depths(self, xy: np.ndarray) -> np.ndarray:
        return np.stack([each.depth(xy) for each in self.parts])
