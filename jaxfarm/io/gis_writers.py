"""A layout with its names and figures, as KML and as a shapefile."""

import io
import re
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from jaxfarm.case import Case
from jaxfarm.io.geo.features import LONGITUDE_LATITUDE, SHAPEFILE_SUFFIXES, SHORT_TYPE_FIELD
from jaxfarm.io.geo.projection import converted, system
from jaxfarm.io.layout_writers import identities
from jaxfarm.io.text import replacing, write_text

KML = "layout.kml"
SHAPEFILE = tuple(f"layout{suffix}" for suffix in SHAPEFILE_SUFFIXES)
LONGEST_FIELD = 254
"""In bytes, of a shapefile's text."""
_SHORT_FIELDS = {"turbine_type": SHORT_TYPE_FIELD}
"""A shapefile's fields have ten letters at most."""
_NO_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def write_kml(folder: Path, case: Case, xy: np.ndarray, figures: dict[str, np.ndarray]) -> None:
    """KML knows only longitude and latitude, so a site of unknown place gets none."""
    if case.site.crs is None:
        return
    properties = identities(case, xy) | figures
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    SubElement(document, "name").text = case.name
    for index, (longitude, latitude) in enumerate(converted(xy, case.site.crs, LONGITUDE_LATITUDE).tolist()):
        own = {key: str(values[index]) for key, values in properties.items()}
        placemark = SubElement(document, "Placemark")
        SubElement(placemark, "name").text = own.pop("name", str(index + 1))
        data = SubElement(placemark, "ExtendedData")
        for key, text in own.items():
            SubElement(SubElement(data, "Data", name=key), "value").text = text
        place = (np.format_float_positional(each, trim="0") for each in (longitude, latitude))
        SubElement(SubElement(placemark, "Point"), "coordinates").text = ",".join(place)
    indent(root)
    text = _NO_XML.sub("\ufffd", tostring(root, encoding="unicode"))
    write_text(folder / KML, f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n')


def write_shapefile(folder: Path, case: Case, xy: np.ndarray, figures: dict[str, np.ndarray]) -> None:
    """In the site's own metres."""
    import shapefile

    properties = identities(case, xy) | figures
    streams: dict[str, Any] = {suffix: io.BytesIO() for suffix in ("shp", "shx", "dbf")}
    with shapefile.Writer(**streams, shapeType=shapefile.POINT, encoding="utf-8") as writer:
        columns = [_add_field(writer, _SHORT_FIELDS.get(key, key), values) for key, values in properties.items()]
        for (x, y), *record in zip(xy.tolist(), *columns, strict=True):
            writer.point(x, y)
            writer.record(*record)
    parts = {suffix: stream.getvalue() for suffix, stream in streams.items()} | {"cpg": b"UTF-8"}
    if case.site.crs is not None:
        crs = system(case.site.crs)
        parts["prj"] = (crs.to_wkt("WKT1_ESRI") or crs.to_wkt()).encode()
    for suffix, content in parts.items():
        with replacing(folder / f"layout.{suffix}") as scratch:
            scratch.write_bytes(content)


def _add_field(writer: Any, name: str, values: np.ndarray) -> list[Any]:
    """Returns the values as the field holds them."""
    if values.dtype.kind in "fi":
        writer.field(name, "N", 18, 5 if values.dtype.kind == "f" else 0)
        return values.tolist()
    texts = [each.encode(errors="replace")[:LONGEST_FIELD].decode(errors="ignore") for each in values]
    writer.field(name, "C", max(1, *(len(each.encode()) for each in texts)))
    return texts
