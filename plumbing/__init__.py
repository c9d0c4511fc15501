"""General tools that know nothing about waves: errors, warnings, files, JSON, text tables and threads."""

from .arrays import Complexes, Flags, Floats, Indices, Values
from .errors import InputError, named_items, require_finite, require_positive
from .notice import Notice, WithNotices, format_count, join_names

__all__ = [
    "Complexes",
    "Flags",
    "Floats",
    "Indices",
    "InputError",
    "Notice",
    "Values",
    "WithNotices",
    "format_count",
    "join_names",
    "named_items",
    "require_finite",
    "require_positive",
]
