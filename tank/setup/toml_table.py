"""What every table of a tank file is made of, and checking options against such a table."""

from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from ...plumbing import InputError, join_names
from ...plumbing.toml_input import describe_unknown_key, describe_validation_error

Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NotNegative = Annotated[float, Field(strict=True, ge=0)]
Count = Annotated[int, Field(strict=True, ge=1)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(coerce_numbers_to_str=True)]
Texts = Annotated[tuple[str, ...], BeforeValidator(lambda given: [given] if isinstance(given, str) else given)]


class TomlTable(BaseModel):
    """A table of the tank file: immutable, with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


_Model = TypeVar("_Model", bound=TomlTable)


def option_names(keys: Iterable[str]) -> str:
    """These keys as the command line has them, for a message."""
    return join_names(f"--{key.replace('_', '-')}" for key in keys)


def describe_option(key: str) -> str:
    """Where a value was given, if it was an option."""
    return f"Option {option_names([key])}"


def validate_options(
    model: type[_Model], given: Mapping[str, Any], place: Callable[[str], str] = describe_option
) -> _Model:
    """From the values that are not None. `place` says where a key was given."""
    try:
        return model.model_validate({key: value for key, value in given.items() if value is not None})
    except ValidationError as error:
        fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
    if not fault["loc"]:
        cause = describe_validation_error(fault)
        raise InputError(f"{cause[0].upper()}{cause[1:]}.")
    key = str(fault["loc"][0])
    if fault["type"] == "extra_forbidden":
        raise InputError(f"{place(key)}: {describe_unknown_key(key, list(model.model_fields))}")
    raise InputError(f"{place(key)}: {describe_validation_error(fault)}.")
