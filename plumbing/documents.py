"""The JSON documents that commands print."""

import json
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

FORMAT = 1
NOT_IN_JSON = {"json": False}


def plain(value: Any) -> Any:
    """Dataclasses, mappings and arrays as what JSON can hold, with None for NaN."""
    if is_dataclass(value):
        return {f.name: plain(getattr(value, f.name)) for f in fields(value) if f.metadata.get("json", True)}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value


def as_json(document: Mapping[str, Any]) -> str:
    """The document as text, with its format version first."""
    return json.dumps({"format": FORMAT, **document}, indent=2, allow_nan=False)
