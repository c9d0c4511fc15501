"""What every package needs, and which knows nothing of waves: errors, warnings, files, JSON and text tables."""

from .arrays import Complexes, Flags, Floats, Indices, Values
from .errors import InputError, by_name, finite, positive
from .notice import Notice, Warned, counted, listed

__all__ = [
    "Complexes",
    "Flags",
    "Floats",
    "Indices",
    "InputError",
    "Notice",
    "Values",
    "Warned",
    "by_name",
    "counted",
    "finite",
    "listed",
    "positive",
]
