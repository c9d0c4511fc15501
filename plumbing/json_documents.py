"""The JSON documents that commands print."""

import codecs
import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import cache
from math import isfinite
from typing import Any

import numpy as np

JSON_FORMAT = 1
NOT_IN_JSON = {"json": False}


def _escaped(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    return json.dumps(error.object[error.start : error.end])[1:-1], error.end


codecs.register_error("wavetank-json", _escaped)


@cache
def _keys_of(kind: Any) -> list[str]:
    return [own.name for own in fields(kind) if own.metadata.get("json", True)]


def to_jsonable(value: Any) -> Any:
    """Dataclasses, mappings and arrays as what JSON can hold, with None for NaN."""
    if value is None or type(value) in (str, int, bool):
        return value
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    if is_dataclass(value):
        return {name: to_jsonable(getattr(value, name)) for name in _keys_of(type(value))}
    if isinstance(value, Mapping):
        return {key: to_jsonable(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return to_jsonable(value.tolist())
    if isinstance(value, list | tuple):
        return [to_jsonable(item) for item in value]
    return value


def format_json(document: Mapping[str, Any]) -> str:
    """The document as text, with its format version first."""
    return json.dumps({"format": JSON_FORMAT, **document}, indent=2, allow_nan=False)


def plain_as_json(document: Mapping[str, Any]) -> str:
    """`format_json`, for a document that is `to_jsonable` and has its format. Python's own writer is slow when it indents."""
    from pydantic_core import PydanticSerializationError, to_json

    try:
        text = to_json(document, indent=2).decode()
    except PydanticSerializationError:  # a file's name that is not valid Unicode
        return format_json(document)
    return text.encode("ascii", "wavetank-json").decode()
