"""The `site` and `layout` sections."""

from typing import Annotated, Self, TypeAlias

from pydantic import BeforeValidator, Discriminator, Field, StrictInt, Tag, model_validator

from jaxfarm import limits
from jaxfarm.spec.base import Bearing, Coordinate, Count, Index, Length, Number, Point, Positive, Section, fault

Ring: TypeAlias = Annotated[list[Point], Field(min_length=3)]
Span: TypeAlias = Annotated[
    tuple[Index, Index], BeforeValidator(lambda value: value if isinstance(value, list | tuple) else (value, value))
]


class GridSpec(Section):
    cells_along: Count | None = Field(default=None, description="without the counts, the grid covers the boundary")
    cells_across: Count | None = Field(
        default=None, description="the across axis is 90 degrees clockwise of the along axis"
    )
    pitch_along: Length = Field(description="in metres (750) or rotor diameters (5D)")
    pitch_across: Length = Field(description="likewise")
    bearing: Bearing = Field(default=0.0, description="of the along axis, degrees clockwise from north")
    origin: Point | None = Field(default=None, description="x and y of the first cell's centre")
    blocked: list[tuple[Span, Span]] = Field(
        default=[], description="cells [along, across] counted from 0, or blocks [[first, last], [first, last]]"
    )

    @model_validator(mode="after")
    def _fits(self) -> Self:
        if (self.cells_along is None) != (self.cells_across is None):
            raise ValueError("give both cells_along and cells_across, or neither")
        if self.cells_along is not None and self.cells_across is not None:
            limits.check(self.cells_along * self.cells_across, limits.CELLS, "cells")
        elif self.origin is not None:
            raise fault("origin", "needs cells_along and cells_across")
        return self


class AreaSpec(Section):
    polygon: Ring | None = Field(default=None, description="corners [x, y], in order")
    holes: list[Ring] = Field(default=[], description="polygons cut out of it")
    centre: Point | None = Field(default=None, description="or a circle's centre")
    radius: Positive | None = Field(default=None, description="and its radius, m")

    @model_validator(mode="after")
    def _one_shape(self) -> Self:
        circle = (self.centre is not None, self.radius is not None)
        if circle != (self.polygon is None,) * 2 or (self.holes and self.polygon is None):
            raise ValueError("give either a polygon, with any holes, or a centre and a radius")
        return self


Areas: TypeAlias = Annotated[
    list[AreaSpec], BeforeValidator(lambda value: [value] if isinstance(value, dict) else value)
]


class PointsSpec(Section):
    x: list[Coordinate] = Field(min_length=1, max_length=limits.TURBINES, description="m east")
    y: list[Coordinate] = Field(description="m north")

    @classmethod
    def shorthands(cls) -> tuple[str, ...]:
        return ("file",)

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        self.require_same_length("x", *(name for name in ("y", "type") if hasattr(self, name)))
        return self


class PositionsSpec(PointsSpec):
    type: list[StrictInt | str] | None = Field(
        default=None, description="each turbine's type: its name, or its index from 0"
    )


class TriangulationSpec(Section):
    pitch: Length = Field(description="the side of the triangles that cover the site")


class DepthGridSpec(Section):
    x: tuple[Coordinate, Coordinate] = Field(description="of the first and the last column")
    y: tuple[Coordinate, Coordinate] = Field(description="of the first and the last row")
    values: list[list[Number | None]] = Field(
        min_length=2, description="m below the surface, in rows from the south; null where unknown"
    )

    @classmethod
    def shorthands(cls) -> tuple[str, ...]:
        return ("file",)

    @model_validator(mode="after")
    def _is_a_grid(self) -> Self:
        if self.x[0] >= self.x[1] or self.y[0] >= self.y[1]:
            raise ValueError("x and y must each ascend")
        if len({len(row) for row in self.values}) > 1 or len(self.values[0]) < 2:
            raise fault("values", "needs rows of one length, with two values or more")
        if not any(value is not None and value > 0 for row in self.values for value in row):
            raise fault("values", "has no depth above 0 in or around the site")
        return self


Candidates: TypeAlias = Annotated[
    Annotated[PointsSpec, Tag("listed")] | Annotated[TriangulationSpec, Tag("triangles")],
    Discriminator(
        lambda value: "triangles" if "pitch" in (value if isinstance(value, dict) else dir(value)) else "listed"
    ),
]
Depth: TypeAlias = Annotated[
    Annotated[Number, Field(ge=0, le=12e3), Tag("constant")] | Annotated[DepthGridSpec, Tag("chart")],
    Discriminator(lambda value: "chart" if isinstance(value, dict | DepthGridSpec) else "constant"),
]


class SiteSpec(Section):
    crs: str | None = Field(default=None, description="the system of x and y, such as EPSG:32631")
    source_crs: str | None = Field(default=None, description="another system that layouts are written in too")
    grid: GridSpec | None = Field(default=None, description="candidate cells")
    boundary: Areas = Field(default=[], description="polygons and circles in which hubs may stand")
    exclusions: Areas = Field(default=[], description="polygons and circles in which they may not")
    min_spacing: Length | None = Field(
        default=None, description="between hubs; by default the grid's least pitch, or 2D"
    )
    positions: Candidates | None = Field(
        default=None, description="allowed in the binary mode: x and y, a file, or a pitch"
    )
    depth: Depth | None = Field(default=None, description="of the water: metres, or a bathymetry file")
    port: Point | None = Field(default=None, description="x and y of the vessels' port")
    substations: PointsSpec | None = Field(default=None, description="where the cables end; by default they are placed")
    obstacles: Areas = Field(default=[], description="polygons and circles that neither cables nor hubs may enter")

    @model_validator(mode="after")
    def _has_an_extent(self) -> Self:
        sized = self.grid is not None and self.grid.cells_along is not None
        if not self.boundary and self.grid is not None and not sized:
            raise fault("grid", "needs cells_along and cells_across, or a site.boundary to cover")
        if self.exclusions and not self.boundary and not sized and self.positions is None:
            raise fault("exclusions", "need a site.boundary or a site.grid")
        if self.grid is not None and self.positions is not None:
            raise fault("positions", "and site.grid both say where turbines may stand; keep one")
        if isinstance(self.positions, TriangulationSpec) and not self.boundary:
            raise fault("positions", "need a site.boundary to cover")
        return self


class LayoutSpec(PositionsSpec):
    fixed: list[Index] = Field(default=[], description="the turbines that must stay, by index from 0")

    @model_validator(mode="after")
    def _fixed_exist(self) -> Self:
        if self.fixed and max(self.fixed) >= len(self.x):
            raise fault("fixed", f"{max(self.fixed)} is not among the indices 0 to {len(self.x) - 1}")
        return self
