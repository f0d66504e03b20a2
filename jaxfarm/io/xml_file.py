"""XML as plain data: it has bounded size, and neither expands entities nor fetches anything."""

import re
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, fromstring

from jaxfarm import limits
from jaxfarm.errors import InputError
from jaxfarm.io.numbers import parse_number


def parse_xml(path: Path, text: str) -> Element:
    """The root, with every tag stripped of its namespace."""
    if "<!ENTITY" in text or re.search(r"<!DOCTYPE(?!\s+[^\s>\[]{0,200}\s*>)", text):
        raise InputError(f"{path}: declares XML entities, which a file of this kind never does")
    limits.check(text.count("<") - text.count("</"), limits.YAML_VALUES, f"XML elements in {path}")
    try:
        root = fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text))
    except ParseError as error:
        raise InputError(f"{path}: is no valid XML ({error})") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def xml_number(path: Path, element: Element, name: str | None, default: float | None = None) -> float:
    """The attribute or child of that name, or else the element's own text. A child may hold it as its ``value``."""
    word = element.text if name is None else element.get(name)
    if word is None and name is not None:
        child = element.find(name)
        word = None if child is None else child.get("value", child.text)
    if word is None and default is not None:
        return default
    value = parse_number((word or "").replace(",", "."), ".")
    if value is None or not abs(value) < 1e12:
        found = "is missing" if word is None else f"must be a number, not {word[:40]!r}"
        raise InputError(f"{path}: {name or 'the text'} of <{element.tag}> {found}")
    return value
