"""A campaign's runs once they are analysed, and when two of them had the same wave in the same set-up."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

from ...plumbing import Notice, join_names
from ..results.notices import needs_review
from .labels import targets
from .run_list import Listed
from .run_summary import Entry, SetUp

OK, WARNING, FAILED, REJECTED = "ok", "warning", "failed", "rejected"
# Where no label gives them, waves are the same within these shares. A sea's or a burst's peak is less sharply known.
SAME_PERIOD, SAME_PEAK, SAME_HEIGHT = 0.01, 0.05, 0.12
# Where labels say that they are the same, they are believed up to these. Wavemakers miss a height by up to a third.
LABELLED_PERIOD, LABELLED_HEIGHT = 2.0, 0.5
_MEASURED = {"period": "period", "height": "incident_height"}
Value = tuple[float, float]  # and its u95
Places = tuple[tuple[str, float], ...]  # probes, each with its x
Groups = tuple[Places, Places]  # upstream and downstream
COPY, OUTLIER = "copy", "outlier"


@dataclass(eq=False)
class Run:
    """It is added to as the campaign is gone through: by its condition, and by its baselines.

    `left_out` is COPY or OUTLIER if it does not count in any mean. An empty-flume run has been `regrouped` like each
    run that it corrects.
    """

    listed: Listed
    entry: Entry
    labels: dict[str, str]
    targets: dict[str, float]
    values: dict[str, Value]
    warnings: list[Notice]
    condition: int | None = None
    outlier: bool = False
    left_out: str = ""
    regrouped: dict[Groups, Entry] = field(default_factory=dict)
    baselines: list[str] = field(default_factory=list)
    correction: str = ""
    corrected_kd: dict[str, Value] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """Its file's, less the extension."""
        return self.listed.name

    @property
    def status(self) -> str:
        """One of OK, WARNING, FAILED and REJECTED."""
        if self.listed.rejected or self.entry.failed:
            return REJECTED if self.listed.rejected else FAILED
        return WARNING if any(needs_review(warning.code) for warning in self.warnings) else OK

    @property
    def set_up(self) -> SetUp:
        """Only a run that gave a result has one."""
        assert self.entry.set_up
        return self.entry.set_up

    @cached_property
    def probe_heights(self) -> list[float]:
        """The Hm0 and the mean wave height of each probe that has them."""
        return [height for probe in self.entry.probes.values() for height in (probe.hm0, probe.height) if height]

    def wave(self, aspect: str) -> float | None:
        """Its `period` or `height`, as measured."""
        return self.values.get(_MEASURED[aspect], (None,))[0]

    def tolerance(self, aspect: str, *, labelled: bool) -> float:
        """The share by which another measurement of the same wave may differ."""
        if aspect == "height":
            return LABELLED_HEIGHT if labelled else SAME_HEIGHT
        return (SAME_PERIOD if self.entry.kind == "regular" else SAME_PEAK) * (LABELLED_PERIOD if labelled else 1)

    def has_wave_of(self, other: "Run") -> bool:
        """By what was measured; and loosely so, where both say that the same was asked for."""
        for aspect in _MEASURED:
            labelled = aspect in self.targets and aspect in other.targets
            if labelled and abs(self.targets[aspect] / other.targets[aspect] - 1) > 1e-6:
                return False
            ours, theirs = self.wave(aspect), other.wave(aspect)
            if _apart(ours, theirs) > self.tolerance(aspect, labelled=labelled) if ours and theirs else not labelled:
                return False
        return self.entry.kind == other.entry.kind


def _apart(one: float, other: float) -> float:
    return max(one / other, other / one) - 1


def _against_labels(run: Run) -> Iterator[Notice]:
    for aspect, unit in (("period", "s"), ("height", "m")):
        found, wanted = run.wave(aspect), run.targets.get(aspect)
        if found and wanted and _apart(found, wanted) > run.tolerance(aspect, labelled=True):
            message = f"The measured {aspect} is {found:.4g} {unit}, but the run's label says {wanted:g} {unit}. "
            yield Notice("off_target", message + "Check that the label belongs to this run.")


def run_of(listed: Listed, entry: Entry) -> Run:
    """The campaign's labels come before those that the run was recorded with."""
    labels, listed = entry.labels | listed.labels, replace(listed, rejected=listed.rejected or entry.rejected)
    wanted, unreadable = targets(labels)
    values = {name: (v, u95) for name, (v, u95) in entry.values.items() if v is not None and u95 is not None}
    warnings = [*entry.warnings, *listed.warnings]
    if entry.set_up and wanted.get("height", 0) > entry.set_up.depth > 0:
        unreadable.append(f"for the height ({wanted.pop('height'):g} m, more than the water depth)")
    for label in unreadable:
        message = f"The label {label} cannot be used as a period in s or a height in m. "
        remedy = "Give a number, and put any other unit in the label's name, as in height [mm]."
        warnings.append(Notice("target_unreadable", message + remedy))
    run = Run(listed, entry, labels, wanted, values, warnings)
    run.warnings += _against_labels(run)
    return run


def set_up_name(flume: SetUp) -> str:
    """In words."""
    structure, parts = flume.structure, []
    if structure:
        sizes = {"high": structure.height, "deep": structure.draft, "long": structure.length}
        words = (f"{size:g} m {word}" for word, size in sizes.items() if size is not None)
        words = (*words, *([f"porosity {structure.porosity:g}"] if structure.porosity else []))
        free = flume.body and flume.body.free
        parts = [structure.kind, *words, f"at {structure.x:g} m", *([f"free in {join_names(free)}"] if free else [])]
    parts += (["uneven bed"] if flume.bed else []) + ([f"current {flume.current:g} m/s"] if flume.current else [])
    return f"{' '.join(parts) or 'empty'}, depth {f'{flume.depth:g} m' if flume.depth else 'measured'}"
