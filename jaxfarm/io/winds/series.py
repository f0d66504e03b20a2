"""Hands the series of any format to the one pipeline, with what the user wants of them."""

from collections.abc import Iterable
from typing import Any

from jaxfarm.io.columns import columns_named
from jaxfarm.io.reading import Reading
from jaxfarm.io.winds.status import marks
from jaxfarm.records.channels import Kind, Request, Series
from jaxfarm.records.pipeline import Pipeline, Watcher
from jaxfarm.records.sensors import Sensors

FLAGS = {"speed_column": Kind.SPEED, "direction_column": Kind.DIRECTION}


def read_series(
    stretches: Iterable[Series],
    reading: Reading,
    source: str,
    where: str = "",
    watch: Watcher | None = None,
    has_shear: bool = False,
) -> dict[str, Any]:
    """The `wind` section. The stretches are read one at a time."""
    request = Request(
        reading.columns.how,
        reading.hub_height,
        reading.number("height", 0.1, 1e4),
        reading.take("speed_unit"),
        reading.elevation,
        steps=(reading.number("direction_step", 0.1, 180), reading.number("speed_step", 0.25, 10)),
        given={key for key, value in reading.stated.items() if value is not None} | ({"shear"} if has_shear else set()),
    )
    named = {kind: reading.take(key) for key, kind in FLAGS.items()}
    pipeline = Pipeline(source, request, reading.timelines)
    for series in stretches:
        for kind, name in named.items():
            if name is not None:
                _choose(series, request, kind, name)
        series.marks = marks(series, reading)
        pipeline.add(series, watch)
    wind, notes, survey, reading.elevation = pipeline.wind(where)
    reading.notes += notes
    if reading.survey is not None:
        reading.survey |= survey
    return wind


def _choose(series: Series, request: Request, kind: Kind, name: str) -> None:
    """--speed-column and --direction-column state a column's meaning, and choose it over all others."""
    found = columns_named(name, [each.name for each in series.channels])
    if len({series.channels[at].name for at in found}) != 1:
        raise Sensors(series, request).unclear(f"has no single column '{name}'", kind, series.of_kind(kind))
    for at, channel in enumerate(series.channels):
        own = Kind.TOWARDS if (kind, channel.kind) == (Kind.DIRECTION, Kind.TOWARDS) else kind
        if at in found or channel.kind == own:
            series.channels[at] = channel._replace(kind=own, is_stated=at in found)
