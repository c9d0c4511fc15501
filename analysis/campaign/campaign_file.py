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
from ...tank.setup.toml_table import Name, Positive, Scale, Switch, Texts, TomlTable, as_list, in_lower_case, setting
from ...theory.waves.linear import SEA_DENSITY

FORMAT = 1


class RunOptions(TomlTable):
    """The keys that may be given for the whole campaign, for a group or for one run."""

    tank: str | None = setting(
        "the tank file",
        default=None,
        unset="the copy in each run file, or else tank.toml",
        more="`--tank` overrides the one at the top, but not that of a group.",
    )
    structure: Structure | Literal["none"] | None = setting(
        "the structure, in place of the tank file's",
        default=None,
        more='It has [the same keys](../reference/tank-file.md#structure). Use `structure = "none"` for an empty '
        "flume.",
    )
    depth: Positive | None = setting("the water depth, in place of the tank file's", default=None, unit="m")
    rate: Positive | None = setting("the sampling rate, in place of the tank file's", default=None, unit="Hz")
    calibration: Texts | None = setting("the calibration files to use, or a folder of them", default=None)
    reference: str | None = setting(
        'the name of the reference run, or "none"',
        default=None,
        unset="found",
        more="See [reference runs](../tasks/campaigns.md#reference-runs).",
    )
    names: str | None = setting(
        "a pattern that reads labels from the file's name",
        default=None,
        more="`{label}` is a part to keep, and `*` is a part to ignore.",
    )
    folders: Switch = setting(
        "whether each run is a subfolder with a file for each probe",
        default=False,
        more="See [several files for one run](../reference/records.md#several-files-for-one-run).",
    )
    labels: dict[str, Name] = setting(
        "labels for the runs", default_factory=dict, more='An example is `{ mesh = "fine" }`.'
    )
    analysis: AnalysisSettings = setting(
        "settings of the analysis",
        default_factory=AnalysisSettings,
        more="It may have any of [those of the tank file](../reference/tank-file.md#analysis).",
    )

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

    name: Name = setting("the name of the group", default="")
    files: Texts = setting("its runs, as files, folders or patterns")


class FigureOptions(TomlTable):
    """A `[[figure]]` of each of the values `y` against `x`, with a series for each value of what it is split `by`."""

    x: Name = setting("the name of the value on the horizontal axis")
    y: Annotated[Texts, Field(min_length=1)] = setting(
        "the name of the value on the vertical axis", more="A list gives a chart for each."
    )
    by: Texts = setting(
        "what tells the series apart",
        default=(),
        unset="chosen by wavetank",
        more="It is a label, a dimension, `period` or `height`, or a list of these.",
    )
    title: str = setting("the first sentence of the caption", default="")
    log: Switch = setting("whether the vertical axis is logarithmic", default=False)


Section = Literal[
    "findings", "power", "figures", "responses", "conditions", "targets", "crests", "theory", "warnings", "runs",
    "methods",
]  # fmt: skip
# These figures stand with the tables of their section of the page. All others are in the section `figures`.
SECTION_OF_FIGURE = {"target-spectra": "targets", "crests": "crests", "power-matrix": "power", "dispersion": "theory"}


class ReportOptions(TomlTable):
    """The `[report]` table: whom the page is for, and which `sections` it has, in their order."""

    client: Name = setting("whom the report is for", default="")
    project: Name = setting("the name of the project", default="")
    logo: str | None = setting("a PNG, JPEG, GIF, WebP or SVG file, which is stored inside the page", default=None)
    sections: Annotated[tuple[Annotated[Section, BeforeValidator(in_lower_case)], ...], BeforeValidator(as_list)] = (
        setting(
            "the sections of the page, in their order",
            default=get_args(Section),
            unset="all",
            more="[The page](../tasks/reports.md#the-page) lists them. An empty one is left out.",
        )
    )


class Campaign(RunOptions):
    """A whole campaign file. Its paths are relative to its folder."""

    format: int = setting("the version of the campaign file's format", default=FORMAT)
    title: str = setting("the title of the results page", default="")
    files: Texts = setting(
        "the runs that are not in any group", default=(), unset="the file's whole folder, if there are no groups"
    )
    matrix: str | None = setting(
        "your test matrix, as a CSV file or a workbook",
        default=None,
        more="It has a column `run` or `file`, and one column for each label. It may also have a column `rejected`.",
    )
    condition: Texts | None = setting("the labels that tell one test condition from another", default=None)
    against: Literal["period", "kh"] = setting("the quantity on the horizontal axis of the figures", default="period")
    scale: Scale | None = setting(
        "N for a model of 1:N, to add the results at full scale",
        default=None,
        more="See [full scale](../tasks/reports.md#full-scale).",
    )
    sea_density: Positive = setting("the density of the water at full scale", default=SEA_DENSITY, unit="kg/m³")
    scatter: str | None = setting(
        "a site's scatter table or its JSON, for the annual energy",
        default=None,
        more="See [the annual energy](../tasks/reports.md#the-power-matrix-and-the-annual-energy).",
    )
    reports: Switch = setting("write a report on each run", default=False)
    waves: Switch = setting("write each run's crests and troughs", default=False)
    figure: tuple[FigureOptions, ...] = setting(
        "a `[[figure]]` table for each of your own figures", default=(), unset="chosen by wavetank"
    )
    report: ReportOptions = setting("the table `[report]`", default_factory=ReportOptions)
    group: tuple[RunGroup, ...] = setting("a `[[group]]` table for each set of runs that share a set-up", default=())
    run: dict[str, RunOptions] = setting(
        "a table `[run.NAME]` for each run that needs keys of its own", default_factory=dict
    )
    rejected: dict[str, str] = setting(
        "the runs to leave out, each with the reason",
        default_factory=dict,
        more='Write `"NAME" = "the paddle stalled"` under `[rejected]`.',
    )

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
    if key in Campaign.model_fields.keys() - RunGroup.model_fields.keys():
        return "this key is for the whole campaign. Move it to the top of the file, above the first heading."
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
