"""KML and KMZ, as shapes with properties."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from jaxfarm import limits
from jaxfarm.errors import InputError, listed
from jaxfarm.io.geo.features import LONGITUDE_LATITUDE, Feature
from jaxfarm.io.text import archive, read_bytes, read_text
from jaxfarm.io.xml_file import parse_xml

KML_SUFFIXES = ".kml", ".kmz"


def read_kml(path: Path, notes: list[str]) -> tuple[list[Feature], str]:
    is_zipped = path.suffix.lower() == ".kmz"
    root = parse_xml(path, _unzipped(path) if is_zipped else read_text(path, limits.GEOMETRY_BYTES, notes))
    features = []
    for number, (placemark, folder) in enumerate(_placemarks(root), 1):
        properties = _properties(placemark) | ({"folder": folder} if folder else {})
        try:
            features.append(Feature(_shape(placemark), properties))
        except (ValueError, shapely.errors.ShapelyError) as error:
            name = f" ({properties['name'][:40]})" if "name" in properties else ""
            raise InputError(f"{path}: placemark {number}{name} has no valid geometry: {str(error)[:100]}") from None
    if root.find(".//NetworkLink") is not None:
        if not features:
            raise InputError(f"{path}: holds only links to other files, which are not followed; give one of those")
        notes.append(f"{path.name}: its links to other files were not followed.")
    return features, LONGITUDE_LATITUDE


def _unzipped(path: Path) -> str:
    zipped = archive(path, read_bytes(path, limits.GEOMETRY_BYTES))
    names = [name for name in zipped.namelist() if name.lower().endswith(".kml") and not name.startswith("__MACOSX")]
    found = [name for name in names if name.lower() == "doc.kml"] or names
    if len(found) != 1:
        raise InputError(f"{path}: must hold doc.kml or one other .kml file, but holds {listed(found) or 'none'}")
    limits.check(zipped.getinfo(found[0]).file_size, limits.GEOMETRY_BYTES, f"bytes of KML in {path}")
    try:
        data = zipped.read(found[0])
    except Exception as error:  # each method of compression has its own
        raise InputError(f"{path}: is a damaged archive ({error})") from None
    is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return data.decode("utf-16" if is_wide else "utf-8-sig", "replace")


def _placemarks(root: Element) -> Iterator[tuple[Element, str]]:
    """In the file's order, each with the name of its folder."""
    waiting = [(root, "")]
    while waiting:
        element, folder = waiting.pop()
        if element.tag == "Placemark":
            yield element, folder
        else:
            folder = (element.findtext("name") or "").strip() if element.tag == "Folder" else folder
            waiting += [(child, folder) for child in reversed(element)]


def _properties(placemark: Element) -> dict[str, Any]:
    found = {"name": placemark.findtext("name")}
    found |= {each.get("name", ""): each.findtext("value") for each in placemark.iter("Data")}
    found |= {each.get("name", ""): each.text for each in placemark.iter("SimpleData")}
    properties: dict[str, Any] = {key: text.strip() for key, text in found.items() if text and text.strip()}
    if re.fullmatch(r"\d\d?", properties.get("turbine_type", "")):
        properties["turbine_type"] = int(properties["turbine_type"])
    return properties


def _shape(placemark: Element) -> shapely.Geometry:
    """A point beside a polygon or a model only carries its label."""
    polygons = [
        shapely.Polygon(
            _positions(each.findtext("outerBoundaryIs/LinearRing/coordinates")),
            [_positions(hole.text) for hole in each.iterfind("innerBoundaryIs/LinearRing/coordinates")],
        )
        for each in placemark.iter("Polygon")
    ]
    rings = placemark.findall("LinearRing") + placemark.findall(".//MultiGeometry/LinearRing")
    polygons += [shapely.Polygon(_positions(each.findtext("coordinates"))) for each in rings]
    lines = [shapely.LineString(_positions(each.findtext("coordinates"))) for each in placemark.iter("LineString")]
    places = [
        f"{each.findtext('longitude')},{each.findtext('latitude')}" for each in placemark.iterfind(".//Model/Location")
    ] or [each.findtext("coordinates", "") for each in placemark.iter("Point")]
    points = [] if polygons else [shapely.Point(xy) for each in places for xy in _positions(each)]
    return shapely.GeometryCollection([*polygons, *lines, *points])


def _positions(text: str | None) -> np.ndarray:
    # Spaces separate positions, so any beside a comma go first.
    tidy = ",".join(part.strip() for part in (text or "").split(","))
    tuples = [each.split(",") for each in tidy.split()]
    if not tuples or any(len(each) not in (2, 3) for each in tuples):
        raise ValueError("coordinates must be longitude,latitude or longitude,latitude,altitude")
    xy = np.array([each[:2] for each in tuples], float)
    if not (np.abs(xy) <= [360, 90]).all():
        raise ValueError("its coordinates are no longitude and latitude in degrees")
    return xy
