"""Checking the options of a command, and the tables of a file, against their model."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from ..plumbing import InputError
from ..plumbing.toml_faults import cause_of, unknown_key
from ..tank.setup.table import Table

_Model = TypeVar("_Model", bound=Table)


def flag(key: str) -> str:
    """How a message names an option."""
    return f"Option --{key.replace('_', '-')}"


def checked(model: type[_Model], given: Mapping[str, Any], place: Callable[[str], str] = flag) -> _Model:
    """From the values that are not None. `place` says where a key was given."""
    try:
        return model.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    if not fault["loc"]:
        raise InputError(f"{cause_of(fault)}.")
    key = str(fault["loc"][0])
    if fault["type"] == "extra_forbidden":
        raise InputError(f"{place(key)}: {unknown_key(key, list(model.model_fields))}")
    raise InputError(f"{place(key)}: {cause_of(fault)}.")
