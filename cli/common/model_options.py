"""Options that are generated from the fields of a pydantic model, so that each setting is stated only once.

A field gives its option's name, type, choices, default and help. The model checks the values later. An option that the
user leaves out is None, so the value from a file or the model's own default holds.
"""

from argparse import ArgumentParser, BooleanOptionalAction, Namespace, _ActionsContainer
from collections.abc import Collection, Mapping
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, Union, get_args, get_origin

from .water import parse_scale

if TYPE_CHECKING:
    from pydantic import BaseModel
    from pydantic.fields import FieldInfo

# The word or the words that stand for an option's values in the help.
Metavar = str | tuple[str, ...]
_METAVAR_OF_TYPE = {float: "NUMBER", int: "N", str: "NAME"}


def _plain_type(annotation: Any) -> Any:
    """Return a type without its constraints and without None. What can have several types is typed as text."""
    if get_origin(annotation) is Annotated:
        return _plain_type(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        members = [member for member in get_args(annotation) if member is not NoneType]
        return _plain_type(members[0]) if len(members) == 1 else str
    return annotation


def _help(field: "FieldInfo") -> str:
    """Return the field's description, with its default if it has one."""
    from ...tank.setup.toml_table import describe_setting

    text = describe_setting(field)
    default = field.default
    if isinstance(default, bool):
        text += " (default: yes)" if default else ""
    elif isinstance(default, float):
        text += f" (default: {default:.4g})"
    elif isinstance(default, int | str):
        text += f" (default: {default})"
    return text.replace("%", "%%")  # argparse formats the help.


def argument_keywords(field: "FieldInfo") -> dict[str, Any]:
    """Return the keywords of `add_argument` that make an option of this field."""
    kind = _plain_type(field.annotation)
    keywords: dict[str, Any] = {"help": _help(field), "default": None}
    if kind is bool:
        return keywords | {"action": "store_true"}
    if get_origin(kind) is Literal:
        choices = get_args(kind)
        return keywords | {"choices": choices, "type": type(choices[0])}
    if get_origin(kind) is tuple:
        members = get_args(kind)
        kind = _plain_type(members[0])
        keywords["nargs"] = "+" if members[-1] is Ellipsis else len(members)
        if kind is str:  # Names may also be given by repeating the option.
            keywords["action"] = "extend"
    return keywords | {"type": kind, "metavar": _METAVAR_OF_TYPE[kind]}


def add_model_options(
    parser: _ActionsContainer,
    model: "type[BaseModel]",
    names: Collection[str],
    metavars: Mapping[str, Metavar],
    *,
    negatable: bool = False,
) -> None:
    """Add an option for each of these fields. A switch that is `negatable` gets a --no- form too."""
    for name in names:
        keywords = argument_keywords(model.model_fields[name])
        if name in metavars:
            keywords["metavar"] = metavars[name]
        if name == "scale":
            keywords |= {"type": parse_scale, "metavar": "N"}
        if negatable and keywords.get("action") == "store_true":
            keywords["action"] = BooleanOptionalAction
        parser.add_argument(f"--{name.replace('_', '-')}", **keywords)


def add_model_groups(
    parser: ArgumentParser,
    model: "type[BaseModel]",
    groups: Mapping[str, Collection[str]],
    metavars: Mapping[str, Metavar],
    *,
    others: str | None = None,
    leave_out: Collection[str] = (),
    negatable: bool = False,
) -> dict[str, _ActionsContainer]:
    """Add an option for every field, and return the groups of the help by their titles.

    `groups` has the fields under each title. Any other field goes under the title `others`, or else among the
    command's main options.
    """
    placed = set(leave_out).union(*groups.values())
    ungrouped = [name for name in model.model_fields if name not in placed]
    add_model_options(
        parser.add_argument_group(others) if others else parser, model, ungrouped, metavars, negatable=negatable
    )
    containers: dict[str, _ActionsContainer] = {}
    for title, names in groups.items():
        containers[title] = parser.add_argument_group(title)
        add_model_options(containers[title], model, names, metavars, negatable=negatable)
    return containers


def values_of(options: Namespace, names: Collection[str]) -> dict[str, Any]:
    """Return the values of these options, as keyword arguments."""
    return {name: getattr(options, name) for name in names}
