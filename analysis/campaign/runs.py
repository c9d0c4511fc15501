"""A campaign's runs after their analysis, and the test of whether two of them had the same wave."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from math import isclose

from ...plumbing import Notice, join_names
from ..results.notices import needs_review
from ..signal.uncertainty import Measured
from .labels import read_targets
from .run_list import ListedRun
from .run_summary import FlumeSetup, RunSummary

# A run has one of these statuses.
OK = "ok"
WARNING = "warning"
FAILED = "failed"
REJECTED = "rejected"
# A run is left out of the means for one of these reasons.
COPY = "copy"
OUTLIER = "outlier"

# Without labels, two waves are the same if they differ by less than these shares. The peak period of a sea or a burst
# is less sharply known than the period of regular waves.
PERIOD_TOLERANCE = 0.01
PEAK_PERIOD_TOLERANCE = 0.05
HEIGHT_TOLERANCE = 0.12
# Labels that give the same target are believed up to twice the tolerance of the period, and up to this share of the
# height. Wavemakers miss a height by up to a third.
LABELLED_HEIGHT_TOLERANCE = 0.5

# Each property of the target wave is compared with this measured value.
_WAVE_PROPERTIES = {"period": "period", "height": "incident_height"}

# The name and the x (m) of each probe in a group.
ProbePositions = tuple[tuple[str, float], ...]
# The upstream probes and the downstream probes.
ProbeGroups = tuple[ProbePositions, ProbePositions]


@dataclass(eq=False)
class CampaignRun:
    """One analysed run. The search for repeats and for baselines fills in the fields that have defaults.

    Repeats have the same `condition`, which is a row's number in the table of conditions. An `outlier` differs from its
    repeats. `left_out` is COPY or OUTLIER if the run also counts in no mean.

    An empty-flume run is a baseline for other runs, and must be analysed with the same probe groups as they were.
    `regrouped` has its results for each such grouping. `correction` says how Kt was corrected, or why it was not.
    """

    listing: ListedRun
    summary: RunSummary
    labels: dict[str, str]
    targets: dict[str, float]
    values: dict[str, Measured]
    warnings: list[Notice]
    condition: int | None = None
    outlier: bool = False
    left_out: str = ""
    regrouped: dict[ProbeGroups, RunSummary] = field(default_factory=dict)
    baselines: list[str] = field(default_factory=list)
    correction: str = ""
    corrected_kd: dict[str, Measured] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """The name of its file, without the extension."""
        return self.listing.name

    @property
    def status(self) -> str:
        """One of OK, WARNING, FAILED and REJECTED."""
        if self.listing.rejected:
            return REJECTED
        if self.summary.failed:
            return FAILED
        return WARNING if any(needs_review(warning.code) for warning in self.warnings) else OK

    @property
    def has_result(self) -> bool:
        """Whether it was analysed."""
        return not (self.listing.rejected or self.summary.failed)

    @property
    def setup(self) -> FlumeSetup:
        """The set-up of a run that has a result."""
        assert self.summary.setup
        return self.summary.setup

    @cached_property
    def probe_heights(self) -> list[float]:
        """The Hm0 and the mean wave height (m) of each probe that has them."""
        return [height for probe in self.summary.probes.values() for height in (probe.hm0, probe.height) if height]

    def wave(self, wave_property: str) -> float | None:
        """Return the measured `period` (s) or `height` (m)."""
        measured = self.values.get(_WAVE_PROPERTIES[wave_property])
        return measured.value if measured else None

    def played_target(self, wave_property: str) -> float | None:
        """Return the `period` (s) or the `height` (m) of the sea that was asked for, if the run itself says so."""
        target = self.summary.sea.target if self.summary.sea else None
        return (target.tp if wave_property == "period" else target.hm0) if target else None

    def has_water_of(self, run: "CampaignRun") -> bool:
        """Return whether this run had the water of a `run` with a structure: its depth, its current and its bed.

        If that has no structure, then its bed is what is tested, and this run must have none.
        """
        water = self.setup.depth, self.setup.current, self.setup.bed, self.summary.simulated
        expected_bed = run.setup.bed if run.setup.structure else ()
        return water == (run.setup.depth, run.setup.current, expected_bed, run.summary.simulated)

    def tolerance(self, wave_property: str, *, labelled: bool) -> float:
        """Return the share by which the `period` or `height` of the same wave may differ in another run."""
        if wave_property == "height":
            return LABELLED_HEIGHT_TOLERANCE if labelled else HEIGHT_TOLERANCE
        tolerance = PERIOD_TOLERANCE if self.summary.kind == "regular" else PEAK_PERIOD_TOLERANCE
        return 2 * tolerance if labelled else tolerance

    def has_wave_of(self, other: "CampaignRun") -> bool:
        """Return whether the measured waves are the same. The test is looser if both runs have the same target."""
        for wave_property in _WAVE_PROPERTIES:
            labelled = wave_property in self.targets and wave_property in other.targets
            if labelled and not isclose(self.targets[wave_property], other.targets[wave_property], rel_tol=1e-6):
                return False
            ours = self.wave(wave_property)
            theirs = other.wave(wave_property)
            if ours and theirs:
                if relative_difference(ours, theirs) > self.tolerance(wave_property, labelled=labelled):
                    return False
            elif not labelled:
                return False
        return self.summary.kind == other.summary.kind


def relative_difference(one: float, other: float) -> float:
    """Return the share by which the larger of two positive numbers exceeds the smaller."""
    return max(one / other, other / one) - 1


def _off_target_notices(run: CampaignRun) -> list[Notice]:
    notices = []
    for wave_property, unit in (("period", "s"), ("height", "m")):
        measured = run.wave(wave_property)
        target = run.targets.get(wave_property)
        if measured and target and relative_difference(measured, target) > run.tolerance(wave_property, labelled=True):
            message = (
                f"The measured {wave_property} is {measured:.4g} {unit}, but the run's label says {target:g} {unit}. "
                "Check that the label belongs to this run."
            )
            notices.append(Notice("off_target", message))
    return notices


def make_campaign_run(listing: ListedRun, summary: RunSummary) -> CampaignRun:
    """Join a run's listing and its result. The campaign's labels override those that the run was recorded with."""
    listing = replace(listing, rejected=listing.rejected or summary.rejected)
    labels = summary.labels | listing.labels
    targets, unreadable = read_targets(labels)
    if summary.setup and targets.get("height", 0) > summary.setup.depth > 0:
        height = targets.pop("height")
        unreadable.append(f"for the height ({height:g} m, more than the water depth)")
    run = CampaignRun(listing, summary, labels, targets, dict(summary.values), [*summary.warnings, *listing.warnings])
    for label in unreadable:
        message = (
            f"The label {label} cannot be used as a period in s or a height in m. "
            "Give a number, and put any other unit in the label's name, as in height [mm]."
        )
        run.warnings.append(Notice("target_unreadable", message))
    run.warnings += _off_target_notices(run)
    return run


def describe_setup(setup: FlumeSetup) -> str:
    """Return a set-up in words, such as `block 0.3 m high 1 m long at 9 m, depth 0.6 m`."""
    words = []
    if structure := setup.structure:
        words.append(structure.kind)
        sizes = {"high": structure.height, "deep": structure.draft, "long": structure.length}
        words += [f"{size:g} m {adjective}" for adjective, size in sizes.items() if size is not None]
        if structure.porosity:
            words.append(f"porosity {structure.porosity:g}")
        words.append(f"at {structure.x:g} m")
        if setup.body and setup.body.free:
            words.append(f"free in {join_names(setup.body.free)}")
    water = ["uneven bed"] if setup.bed else []
    if setup.current:
        water.append(f"current {setup.current:g} m/s")
    water.append(f"depth {setup.depth:g} m" if setup.depth else "depth measured")
    structure_words = [" ".join(words)] if words else []
    return ", ".join(structure_words + water if words or len(water) > 1 else ["empty", *water])
