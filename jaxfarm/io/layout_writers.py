"""A layout as CSV and as GeoJSON. Both hold numbers only, so no name can become a spreadsheet's formula."""

import csv
import json
from pathlib import Path
from typing import Any

import numpy as np

from jaxfarm.case.case import Case
from jaxfarm.io.geo.features import LONGITUDE_LATITUDE
from jaxfarm.io.geo.projection import converted
from jaxfarm.io.text import replacing, write_text


def write_columns(path: Path, columns: dict[str, Any]) -> None:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(columns)
        writer.writerows(zip(*columns.values(), strict=True))


def write_layout(path: Path, case: Case, xy: np.ndarray) -> None:
    """Coordinates are written in full, so the file is exactly as feasible as the layout. Types are indices."""
    site = case.spec.site

    def pair(names: tuple[str, str], values: np.ndarray) -> dict[str, list[str]]:
        texts = ([np.format_float_positional(each + 0.0, min_digits=3) for each in axis] for axis in values.T)
        return dict(zip(names, texts, strict=True))

    columns: dict[str, Any] = pair(("x", "y"), xy) | ({} if case.kinds is None else {"type": case.kinds})
    if site.crs is not None:
        columns |= pair(("longitude", "latitude"), converted(xy, site.crs, LONGITUDE_LATITUDE))
        if site.source_crs is not None:
            columns |= pair(("source_x", "source_y"), converted(xy, site.crs, site.source_crs))
    write_columns(path, columns)


def write_geojson(path: Path, case: Case, xy: np.ndarray, properties: dict[str, np.ndarray]) -> None:
    """In longitude and latitude where the site's system is known, and else in its own metres with a null ``crs``."""
    crs = case.spec.site.crs
    points = (xy if crs is None else converted(xy, crs, LONGITUDE_LATITUDE)).tolist()
    columns = {"turbine": np.arange(1, len(xy) + 1)} | ({} if case.kinds is None else {"turbine_type": case.kinds})
    rows = zip(*(each.tolist() for each in (columns | properties).values()), strict=True)
    features = [
        json.dumps(
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": point},
                "properties": dict(zip(columns | properties, row, strict=True)),
            }
        )
        for point, row in zip(points, rows, strict=True)
    ]
    head = '{"type": "FeatureCollection", ' + ('"crs": null, ' if crs is None else "")
    write_text(path, head + '"features": [\n' + ",\n".join(features) + "\n]}\n")
