"""The campaign file, which says which runs there are and what differs between them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BeforeValidator, Field, ValidationError, field_validator

from ...plumbing import InputError
from ...plumbing.files.reading import read_bytes
from ...plumbing.files.text import decode_text
from ...plumbing.toml_input import describe_unknown_key, describe_validation_error, locate_key, parse_toml
from ...plumbing.version import check_format
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.structure import Structure
from ...tank.setup.toml_table import Name, Positive, Scale, Switch, Texts, TomlTable, as_list, in_lower_case
from ...theory.waves.linear import SEA_DENSITY

FORMAT = 1


class RunOptions(TomlTable):
    """The keys that may be given for the whole campaign, for a group or for one run."""

    tank: str | None = Field(
        default=None, description="the tank file (default: the copy in each run file, or else tank.toml)"
    )
    structure: Structure | Literal["none"] | None = None
    depth: Positive | None = None
    rate: Positive | None = None
    calibration: Texts | None = Field(default=None, description="use these calibrations for all runs")
    reference: str | None = None
    names: str | None = None
    folders: Switch = False
    labels: dict[str, Name] = Field(default_factory=dict)
    analysis: AnalysisSettings = Field(default_factory=AnalysisSettings)

    @field_validator("structure", mode="wrap")
    @classmethod
    def _validate_structure(cls, given: Any, validate: Any) -> Any:
        """Give one message for a wrong structure. Pydantic would give one for each type in the union."""
        if isinstance(given, str) and given != "none":
            raise ValueError(f'found {given!r}. Give "none", or a table such as {{ kind = "other", x = 9.0 }}')
        return Structure.model_validate(given) if isinstance(given, dict) else validate(given)

    @property
    def given_settings(self) -> dict[str, Any]:
        """The analysis settings that the file gives, without the defaults."""
        return {key: getattr(self.analysis, key) for key in sorted(self.analysis.model_fields_set)}

    def overridden_by(self, narrower: "RunOptions") -> "RunOptions":
        """Return these options, with those that a group or a run gives in their place."""
        values = {}
        for key in RunOptions.model_fields:
            source = narrower if key in narrower.model_fields_set else self
            values[key] = getattr(source, key)
        values["labels"] = self.labels | narrower.labels
        values["analysis"] = AnalysisSettings.model_construct(**self.given_settings | narrower.given_settings)
        return RunOptions.model_construct(**values)


class RunGroup(RunOptions):
    """A `[[group]]` of runs that share a set-up."""

    name: Name = ""
    files: Texts


class FigureOptions(TomlTable):
    """A `[[figure]]` of each of the values `y` against `x`, with a series for each value of what it is split `by`."""

    x: Name
    y: Annotated[Texts, Field(min_length=1)]
    by: Texts = ()
    title: str = ""
    log: Switch = False


Section = Literal[
    "findings", "power", "figures", "responses", "conditions", "targets", "crests", "theory", "warnings", "runs",
    "methods",
]  # fmt: skip


class ReportOptions(TomlTable):
    """The `[report]` table: whom the page is for, and which `sections` it has, in their order."""

    client: Name = ""
    project: Name = ""
    logo: str | None = None
    sections: Annotated[tuple[Annotated[Section, BeforeValidator(in_lower_case)], ...], BeforeValidator(as_list)] = (
        get_args(Section)
    )


class Campaign(RunOptions):
    """A whole campaign file. Its paths are relative to its folder."""

    format: int = FORMAT
    title: str = ""
    files: Texts = ()
    matrix: str | None = None
    condition: Texts | None = None
    against: Literal["period", "kh"] = Field(default="period", description="horizontal axis of the figures")
    scale: Scale | None = Field(default=None, description="also give the results at full scale, for a model of 1:N")
    sea_density: Positive = SEA_DENSITY
    scatter: str | None = Field(default=None, description="a site's scatter table or its JSON, for the annual energy")
    reports: Switch = Field(default=False, description="write a report on each run")
    waves: Switch = Field(default=False, description="write each run's crests and troughs")
    figure: tuple[FigureOptions, ...] = ()
    report: ReportOptions = Field(default_factory=ReportOptions)
    group: tuple[RunGroup, ...] = ()
    run: dict[str, RunOptions] = Field(default_factory=dict)
    rejected: dict[str, str] = Field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> Self:
        """Read a campaign file. A mistake raises InputError with the line, the cause and the remedy."""
        text = decode_text(read_bytes(path), path)
        document = parse_toml(text, str(path))
        if isinstance(document.get("tank"), dict):
            raise InputError(f"{path} is a tank file. Give the folder of runs instead, and this file with --tank.")
        check_format(document.get("format", FORMAT), FORMAT, path)
        try:
            return cls.model_validate(document)
        except ValidationError as error:
            # A misspelt key is reported first, because it may also be the cause of a missing one.
            fault = min(error.errors(), key=lambda fault: fault["type"] != "extra_forbidden")
        keys = [str(key + 1 if isinstance(key, int) else key) for key in fault["loc"] if "[" not in str(key)]
        place = ", ".join([str(path), *locate_key(text, keys[-1]), " ".join(keys)])
        if fault["type"] == "extra_forbidden":
            raise InputError(f"{place}: {_explain_unknown_key(keys, fault['input'])}")
        raise InputError(f"{place}: {describe_validation_error(fault)}.")

    def with_overrides(self, overrides: Mapping[str, Any]) -> Self:
        """Return the campaign with these keys replaced. A calibration replaces those of the groups and runs too."""
        update = dict(overrides)
        if "calibration" in overrides:
            calibration = {"calibration": overrides["calibration"]}
            update["group"] = tuple(group.model_copy(update=calibration) for group in self.group)
            update["run"] = {name: options.model_copy(update=calibration) for name, options in self.run.items()}
        return self.model_copy(update=update)


def _explain_unknown_key(keys: list[str], value: Any) -> str:
    """Say what is wrong with the last of these nested keys, and what to write instead."""
    *parents, key = keys
    if key in AnalysisSettings.model_fields:
        return f"this is an analysis setting. Write it as analysis.{key}."
    if not parents:
        return describe_unknown_key(key, list(Campaign.model_fields))
    if parents[0] == "run" and len(parents) == 2 and isinstance(value, dict) and key[:1].isdigit():
        return f'a name that contains a dot needs quotes, as in [run."{parents[1]}.{key}"].'
    outer_table = {"run": RunOptions, "group": RunGroup, "figure": FigureOptions, "report": ReportOptions}.get(
        parents[0], Campaign
    )
    table = {"analysis": AnalysisSettings, "structure": Structure}.get(parents[-1], outer_table)
    return describe_unknown_key(key, list(table.model_fields))
