"""Writing results as JSON documents."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from math import isfinite
from typing import Any

import numpy as np

JSON_FORMAT = 1
# Give this as the `metadata` of a dataclass field to leave the field out of the JSON.
NOT_IN_JSON = {"json": False}


@cache
def _json_fields(dataclass_type: Any) -> list[str]:
    return [field.name for field in fields(dataclass_type) if field.metadata.get("json", True)]


def to_jsonable(value: Any) -> Any:
    """Convert dataclasses, mappings and arrays to dicts and lists. NaN and infinity become None."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    if is_dataclass(value):
        return {name: to_jsonable(getattr(value, name)) for name in _json_fields(type(value))}
    if isinstance(value, Mapping):
        return {key: to_jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return to_jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [to_jsonable(item) for item in value]
    return value


def format_json(document: Mapping[str, Any]) -> str:
    """Return the document as indented ASCII text. Its first key is `format`, which the document may set itself."""
    return json.dumps({"format": JSON_FORMAT, **document}, indent=2, allow_nan=False)
