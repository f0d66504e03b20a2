"""GeoJSON and shapefiles, as shapes with properties."""

import codecs
import io
import json
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from jaxfarm import limits
from jaxfarm.errors import InputError, listed
from jaxfarm.io.text import archive, read_bytes, read_text

LONGITUDE_LATITUDE = "EPSG:4326"
SHAPEFILE_SUFFIXES = ".shp", ".shx", ".dbf", ".prj", ".cpg"
SHORT_TYPE_FIELD = "turb_type"
"""What stands for ``turbine_type`` in a shapefile."""


class Feature(NamedTuple):
    shape: shapely.Geometry
    properties: dict[str, Any]


def _feature(path: Path, number: int, geometry: Any, properties: Any) -> Feature:
    try:
        with warnings.catch_warnings(action="ignore"):
            shape = shapely.force_2d(shapely.geometry.shape(geometry)) if geometry else shapely.GeometryCollection()
    except Exception as error:  # shapely raises whatever a malformed coordinate list leads to
        raise InputError(f"{path}: feature {number} has no valid geometry ({error})") from None
    if not (abs(shapely.get_coordinates(shape)) < 1e8).all():
        raise InputError(f"{path}: feature {number} has a coordinate that is no finite number")
    return Feature(shape, properties if isinstance(properties, dict) else {})


def read_geojson(path: Path, notes: list[str]) -> tuple[list[Feature], str | None]:
    """The features, and their coordinate system if it is known."""
    try:
        data = json.loads(read_text(path, limits.GEOMETRY_BYTES, notes))
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: is no valid JSON ({error.msg})") from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    items = data.get("features", [data]) if isinstance(data, dict) else None
    if not isinstance(items, list) or not all(isinstance(each, dict) and "type" in each for each in items):
        raise InputError(f"{path}: is no GeoJSON")
    features = [
        _feature(path, number, each.get("geometry", each), each.get("properties"))
        for number, each in enumerate(items, 1)
    ]
    if "crs" in data:  # the specification of 2008, in which null means that none can be assumed
        properties = data["crs"].get("properties") if isinstance(data["crs"], dict) else None
        if isinstance(properties, dict):
            return features, str(properties.get("name") or f"EPSG:{properties.get('code')}")
        return features, data["crs"] if isinstance(data["crs"], str) else None
    in_degrees = (abs(shapely.get_coordinates([each.shape for each in features])) <= 360).all()
    return features, LONGITUDE_LATITUDE if in_degrees else None


def read_shapefile(path: Path, notes: list[str]) -> tuple[list[Feature], str | None]:
    """From any of its files, from the folder that holds them, or from a ZIP archive of them."""
    import shapefile

    parts = _shapefile_parts(path)
    try:
        encoding = codecs.lookup(parts.get(".cpg", b"utf-8").decode("ascii").strip()).name
    except (LookupError, ValueError):
        encoding = "cp1252"
    streams: dict[str, Any] = {
        suffix[1:]: io.BytesIO(parts[suffix]) for suffix in (".shp", ".shx", ".dbf") if suffix in parts
    }
    try:
        with warnings.catch_warnings(action="ignore"):
            reader = shapefile.Reader(**streams, encoding=encoding, encodingErrors="replace")
            shapes = [each.__geo_interface__ if each.points else None for each in reader.iterShapes() if each]
            records = [reader.record(index) for index in range(len(shapes))] if ".dbf" in parts else None
    except Exception as error:  # damage can surface as any error of the library
        raise InputError(f"{path}: is a damaged shapefile ({error})") from None
    features = [
        _feature(path, index + 1, shape, records[index].as_dict() if records else {})  # type: ignore[union-attr]
        for index, shape in enumerate(shapes)
        if not records or records[index] is not None
    ]
    return features, parts[".prj"].decode("utf-8-sig", "replace") if ".prj" in parts else None


def _shapefile_parts(path: Path) -> dict[str, bytes]:
    zipped = archive(path, read_bytes(path, limits.GEOMETRY_BYTES)) if path.suffix.lower() == ".zip" else None
    if zipped is not None:
        files = [Path(name) for name in zipped.namelist() if not name.startswith("__MACOSX")]
    elif path.is_dir():
        files = sorted(path.iterdir())
    else:
        read_bytes(path, limits.GEOMETRY_BYTES)
        files = [each for each in path.parent.iterdir() if each.stem == path.stem]
    found = [each for each in files if each.suffix.lower() == ".shp"]
    if len(found) != 1:
        raise InputError(f"{path}: must hold one .shp file, but holds {listed(each.name for each in found) or 'none'}")
    own = [
        each
        for each in files
        if each.with_suffix("") == found[0].with_suffix("") and each.suffix.lower() in SHAPEFILE_SUFFIXES
    ]
    if zipped is None:
        return {each.suffix.lower(): read_bytes(each, limits.GEOMETRY_BYTES) for each in own}
    try:
        return {each.suffix.lower(): zipped.read(each.as_posix()) for each in own}
    except Exception as error:  # each method of compression has its own
        raise InputError(f"{path}: is a damaged archive ({error})") from None
