"""The base class and the value types of a TOML table, and the validation of options against such a table."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import Annotated, Any, NamedTuple, TypeVar, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError
from pydantic.fields import FieldInfo

from ...plumbing import InputError, join_names
from ...plumbing.toml_input import describe_unknown_key, describe_validation_error


def as_list(value: Any) -> Any:
    """Accept a single text where a list of texts is expected."""
    return [value] if isinstance(value, str) else value


def in_lower_case(value: Any) -> Any:
    """Accept a keyword in any case, and with spaces around it."""
    return value.strip().lower() if isinstance(value, str) else value


def _as_scale(value: Any) -> Any:
    """Accept a scale that is written as "1:25". Refuse its inverse, since no model is larger than its prototype."""
    if isinstance(value, str) and (match := re.fullmatch(r"\s*1\s*[:/]\s*(\d+(?:\.\d+)?)\s*", value)):
        value = float(match[1])
    if isinstance(value, int | float) and 0 < value < 1:
        raise ValueError(f"the scale is {value:g}. Give {1 / value:.4g} for a model that is that much smaller")
    return value


# These types are strict, so that neither "0.6" nor true is taken for a number.
Number = Annotated[float, Field(strict=True)]
Positive = Annotated[float, Field(strict=True, gt=0)]
NotNegative = Annotated[float, Field(strict=True, ge=0)]
Scale = Annotated[Positive, BeforeValidator(_as_scale)]
Count = Annotated[int, Field(strict=True, ge=1)]
Switch = Annotated[bool, Field(strict=True)]
Name = Annotated[str, Field(coerce_numbers_to_str=True)]
Texts = Annotated[tuple[str, ...], BeforeValidator(as_list)]


class TomlTable(BaseModel):
    """A table of a settings file. It cannot be changed, and it accepts no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)


Model = TypeVar("Model", bound=TomlTable)


class SettingNotes(NamedTuple):
    """What is known of a setting besides its description.

    `unset` says in words what holds if it is left out, where its default value does not show that. `more` has further
    sentences for the manual, in Markdown. Their links start with `../`, so that they work from any folder of docs/.
    """

    unit: str = ""
    unset: str = ""
    more: str = ""


def setting(description: str, *, unit: str = "", unset: str = "", more: str = "", **default: Any) -> Any:
    """Return the field of a setting, which is required unless it has a `default` or a `default_factory`.

    The `description` is a short phrase in plain text. It serves the option's help, the window's box and the manual.
    """
    return Field(description=description, json_schema_extra={"unit": unit, "unset": unset, "more": more}, **default)


def notes_of(field: FieldInfo) -> SettingNotes:
    """Return the notes that `setting` gave a field. They are empty for any other field."""
    return SettingNotes(**cast("dict[str, str]", field.json_schema_extra or {}))


def describe_setting(field: FieldInfo, *, with_unit: bool = True) -> str:
    """Return a field's description, followed in brackets by its unit and by what holds if it is left out."""
    notes = notes_of(field)
    remarks = [notes.unit if with_unit else "", f"default: {notes.unset}" if notes.unset else ""]
    in_brackets = "; ".join(filter(None, remarks))
    description = (field.description or "").removesuffix(".")
    return f"{description} ({in_brackets})" if in_brackets else description


def without_none(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the items that have a value."""
    return {key: value for key, value in values.items() if value is not None}


def is_unknown_key(error: Any) -> bool:
    """Return whether an item of `ValidationError.errors()` is about a key that the table does not have."""
    return error["type"] == "extra_forbidden"


def main_error(failure: ValidationError) -> Any:
    """Return the one error to report. An unknown key comes first, because a misspelling causes other errors too."""
    errors = failure.errors()
    return next(filter(is_unknown_key, errors), errors[0])


def option_names(keys: Iterable[str]) -> str:
    """Return the keys as command-line options, joined for a message."""
    return join_names(f"--{key.replace('_', '-')}" for key in keys)


def describe_option(key: str) -> str:
    """Return the start of a message about this command-line option."""
    return f"Option {option_names([key])}"


def validate_options(
    model: type[Model], given: Mapping[str, Any], place: Callable[[str], str] = describe_option
) -> Model:
    """Build `model` from the values that are not None. In a message, `place(key)` says where a key was given."""
    try:
        return model.model_validate(without_none(given))
    except ValidationError as failure:
        error = main_error(failure)
    if not error["loc"]:
        cause = describe_validation_error(error)
        raise InputError(f"{cause[0].upper()}{cause[1:]}.")
    key = str(error["loc"][0])
    if is_unknown_key(error):
        raise InputError(f"{place(key)}: {describe_unknown_key(key, list(model.model_fields))}")
    raise InputError(f"{place(key)}: {describe_validation_error(error)}.")
