"""Validation errors in users' terms."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from jaxfarm.errors import InputError, suggestion
from jaxfarm.spec.case import CaseSpec

KeyPath: TypeAlias = tuple[str | int, ...]
Locator: TypeAlias = Callable[[KeyPath], str]
"""Names where the value at a path came from, such as a file and its line."""

Model = TypeVar("Model", bound=BaseModel)

MOST_ERRORS = 4


def dotted(path: KeyPath) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in path).lstrip(".")


def validate(data: dict[str, Any], locate: Locator) -> CaseSpec:
    return validate_as(CaseSpec, data, locate)


def validate_as(model: type[Model], data: dict[str, Any], locate: Locator) -> Model:
    try:
        return model.model_validate(data)
    except ValidationError as invalid:
        errors = invalid.errors(include_url=False)
    lines = []
    for error in errors[:MOST_ERRORS]:
        path = _path(error, data)
        lines.append(": ".join(filter(None, [locate(path), dotted(path), _cause(error)])))
    if len(errors) > MOST_ERRORS:
        lines.append(f"and {len(errors) - MOST_ERRORS} more")
    raise InputError("\n".join(lines))


def _path(error: ErrorDetails, data: Any) -> KeyPath:
    """The error's location without the tags of unions, which the user never wrote."""
    path: list[str | int] = []
    for part in error["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(part, int) and part < len(data)
        if in_list or (isinstance(data, dict) and part in data):
            path.append(part)
            data = data[part]
    if error["type"] == "missing":
        path.append(error["loc"][-1])
    elif error["type"] == "key":
        path.append(error["ctx"]["key"])
    elif error["type"] == "union_tag_invalid":
        path.append("model")
    return tuple(path)


def _cause(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "missing":
        return "is missing"
    if kind in ("literal_error", "union_tag_invalid"):
        value = context.get("tag", error["input"])
        choices = re.findall(r"'([^']*)'", context.get("expected") or context["expected_tags"])
        return f"{_brief(value)} is not known; {suggestion(value, choices)}"
    if kind in ("model_type", "model_attributes_type", "dict_type"):
        return f"must be a section of keys and values, not {_brief(error['input'])}"
    message = re.sub(r"^(Input|List|Tuple) should", "must", error["msg"].removeprefix("Value error, "))
    message = message.replace(" after validation", "")
    return (
        message
        if isinstance(error["input"], dict | list) or kind == "key"
        else f"{message}, not {_brief(error['input'])}"
    )


def _brief(value: Any) -> str:
    text = "empty" if value is None else repr(value)
    return text if len(text) <= 40 else f"{text[:37]}..."
