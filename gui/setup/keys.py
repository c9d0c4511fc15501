"""The boxes of the Set-up tab, derived from the model of the tank file. A key that is added there gets a box here.

A box is labelled with its key's own name, so that a user can find whatever a message or the manual asks for.
"""

from math import isnan
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from ...tank.drivers.ni.settings import NiSettings
from ...tank.drivers.replay import ReplaySettings
from ...tank.drivers.serial_ports.dataq import DataqSettings
from ...tank.drivers.serial_ports.text_lines import SerialSettings
from ...tank.drivers.simulated.settings import SimulatorSettings
from ...tank.setup.toml_table import TomlTable, describe_setting, notes_of
from ..parts import typed_values as typed
from ..parts.forms import FormKey
from .meanings import FIRST_KEYS, SUGGESTIONS, TYPING_HINTS

# This choice of a kind stands for having no such table.
NO_KIND = "none"
_AUTOMATIC = "automatic"
_NOT_GIVEN = "not given"
# In other keys, such as a path on Windows, a backslash is only a backslash.
_KEYS_WITH_LINE_BREAKS = ("send", "terminator", "separator")
_KEYS_THAT_ARE_UNITS = ("hours", "seconds")
DRIVER_MODELS: dict[str, type[TomlTable]] = {
    "simulated": SimulatorSettings,
    "nidaqmx": NiSettings,
    "serial": SerialSettings,
    "dataq": DataqSettings,
    "replay": ReplaySettings,
}


def _alternatives(annotation: Any) -> list[Any]:
    """Return the types that a value may have, without None and without their constraints."""
    if get_origin(annotation) is Annotated:
        return _alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [plain for each in get_args(annotation) for plain in _alternatives(each)]
    return [] if annotation is NoneType else [annotation]


def _item_type(container: Any) -> Any:
    """Return the type of the items of a tuple, or of the values of a dict."""
    index = 1 if get_origin(container) is dict else 0
    return _alternatives(get_args(container)[index])[0]


def _is_table(kind: Any) -> bool:
    return get_origin(kind) is None and issubclass(kind, BaseModel)


def _list_reader(kind: Any) -> Any:
    item = _item_type(kind)
    if get_origin(kind) is dict:
        return typed.read_named_numbers
    if get_origin(item) in (tuple, list):
        return typed.read_points
    if item is not float:
        return typed.read_names
    return typed.read_numbers if ... in get_args(kind) else typed.read_few_numbers


def _default_text(field: FieldInfo) -> str:
    default = field.get_default()
    is_unknown = field.is_required() or (isinstance(default, float) and isnan(default))
    return "" if is_unknown else typed.as_typed(default)


def _form_key(table: str, name: str, field: FieldInfo) -> FormKey:
    unit = "" if name in _KEYS_THAT_ARE_UNITS else notes_of(field).unit
    words = name if len(name) == 1 else name.replace("_", " ").capitalize()
    label = f"{words}, {unit}" if unit else words
    about = describe_setting(field, with_unit=False)
    if hint := TYPING_HINTS.get((table, name)):
        about = f"{about}, {hint}"
    default = _default_text(field)
    kind, *other_kinds = _alternatives(field.annotation)

    if get_origin(kind) is Literal or kind is bool:
        no_default = _NOT_GIVEN if kind is bool else _AUTOMATIC
        omitted = NO_KIND if field.is_required() else default or no_default
        choices = dict.fromkeys([omitted, *(get_args(kind) or (typed.YES, typed.NO))])
        return FormKey(name, label, typed.read_switch if kind is bool else str, omitted, tuple(choices), about)
    if get_origin(kind) is None:
        reader = typed.read_number_or_name if other_kinds else kind
        if name in _KEYS_WITH_LINE_BREAKS:
            reader = typed.read_text
        return FormKey(name, label, reader, default, SUGGESTIONS.get((table, name), ()), about)
    if _is_table(_item_type(kind)):
        columns = form_keys(f"{table}.{name}", _item_type(kind))
        container: Any = dict if get_origin(kind) is dict else list
        return FormKey(name, label, container, about=about, columns=columns)
    return FormKey(name, label, _list_reader(kind), default, about=about)


def form_keys(table: str, model: type[BaseModel]) -> list[FormKey]:
    """Return a box for each key of a table."""
    fields = model.model_fields
    names = dict.fromkeys([*FIRST_KEYS.get(table, "").split(), *fields])
    return [_form_key(table, name, fields[name]) for name in names]
