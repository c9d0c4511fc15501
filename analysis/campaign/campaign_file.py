"""The campaign file: which runs there are, and what differs between them."""

from pathlib import Path
from typing import Any, Literal, Self

from pydantic import Field, ValidationError, field_validator

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.toml_input import describe_unknown_key, describe_validation_error, locate_key, parse_toml
from ...plumbing.version import check_format
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.structure import Structure
from ...tank.setup.toml_table import Name, Positive, Switch, Texts, TomlTable

FORMAT = 1


class Choices(TomlTable):
    """What can be said of the whole campaign, of a group or of one run. The narrower has the last word."""

    tank: str | None = None
    structure: Structure | Literal["none"] | None = None
    depth: Positive | None = None
    rate: Positive | None = None
    calibration: Texts | None = None
    names: str | None = None
    folders: Switch = False
    labels: dict[str, Name] = Field(default_factory=dict)
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)

    @field_validator("structure", mode="wrap")
    @classmethod
    def _one_message(cls, given: Any, validate: Any) -> Any:
        if isinstance(given, str) and given != "none":
            raise ValueError(f'found {given!r}. Give "none", or a table such as {{ kind = "other", x = 9.0 }}')
        return Structure.model_validate(given) if isinstance(given, dict) else validate(given)

    def under(self, narrower: "Choices") -> "Choices":
        """These, with whatever the narrower ones give in their place."""
        given = {key: getattr(narrower, key) for key in Choices.model_fields if key in narrower.model_fields_set}
        settings = {
            key: getattr(each.analysis, key) for each in (self, narrower) for key in each.analysis.model_fields_set
        }
        merged = {"labels": self.labels | narrower.labels, "analysis": AnalysisSettings.model_construct(**settings)}
        return Choices.model_construct(**{key: getattr(self, key) for key in Choices.model_fields} | given | merged)


class Group(Choices):
    """Runs that share a set-up."""

    name: Name = ""
    files: Texts


class Campaign(Choices):
    """A whole campaign file. Paths are from its folder."""

    format: int = FORMAT
    title: str = ""
    files: Texts = ()
    matrix: str | None = None
    condition: Texts | None = None
    against: Literal["period", "kh"] = "period"
    scale: Positive | None = None
    sea_density: Positive = 1025.0
    reports: Switch = False
    waves: Switch = False
    group: tuple[Group, ...] = ()
    run: dict[str, Choices] = Field(default_factory=dict)
    rejected: dict[str, str] = Field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises InputError with the line, the cause and the remedy."""
        text = decode_text(read_bytes(path), path)
        document = parse_toml(text, str(path))
        if isinstance(document.get("tank"), dict):
            raise InputError(f"{path} is a tank file. Give the folder of runs instead, and this file with --tank.")
        check_format(document.get("format", FORMAT), FORMAT, path)
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        keys = [str(key + 1 if isinstance(key, int) else key) for key in fault["loc"] if "[" not in str(key)]
        place = ", ".join([str(path), *locate_key(text, keys[-1]), " ".join(keys)])
        if fault["type"] != "extra_forbidden":
            raise InputError(f"{place}: {describe_validation_error(fault)}.")
        if keys[-1] in AnalysisSettings.model_fields:
            raise InputError(f"{place}: this is an analysis setting. Write it as analysis.{keys[-1]}.")
        if keys[0] == "run" and len(keys) == 3 and isinstance(fault["input"], dict) and keys[-1][:1].isdigit():
            raise InputError(f'{place}: a name that contains a dot needs quotes, as in [run."{keys[1]}.{keys[2]}"].')
        table = {"run": Choices, "group": Group}.get(keys[0], cls) if keys[1:] else cls
        within = {"analysis": AnalysisSettings, "structure": Structure}.get("".join(keys[-2:-1]), table)
        raise InputError(f"{place}: {describe_unknown_key(keys[-1], list(within.model_fields))}")
