"""Comparing two surveys of a bed, from the files to the result."""

from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...plumbing import InputError, Notice
from ...plumbing.files.paths import PathLike
from ...plumbing.version import VERSION
from ...tank import Record, Tank
from ...tank.io.reading import Files
from ...tank.setup.toml_table import option_names, validate_options
from ..results.findings import Findings, withhold
from ..results.notices import one_for_each_cause, shown_warnings
from ..results.result import Result
from ..signal.uncertainty import Measured, Outcome, Uncertain, Unmeasured
from .areas import check_areas, measure_area, unseen_datum_error
from .beach import measure_beach
from .change import BEACH_VALUES, PROFILE_QUANTITIES, LineChange, ProfileChange
from .datum import find_datum_shift, find_moved_origin, lowered
from .lines import BedChange, bed_change, mean_profile
from .noise import MIN_POINTS
from .options import FORMULA_OPTIONS, ProfileOptions
from .stability import predicted_damage
from .surveys import Line, Survey, read_survey
from .units import to_metres
from .zones import DEPOSITION, EROSION, Zones, find_zones

# Surveys are reported as overlapping poorly if they share less than this of the shorter one.
_POOR_OVERLAP = 0.6
# A survey of a slope of rock is at least this many stones long, and no hole in it is this many stones deep.
_MIN_STONES_ALONG = 4
_MAX_STONES_DEEP = 100
_SAME_DATUM = Unmeasured("", "The surveys show no difference between their datums.")


def _overlap_message(before: Survey, after: Survey, problem: str) -> str:
    ranges = [f"{each.source} runs from x = {each.extent[0]:.6g} to {each.extent[1]:.6g} m" for each in (before, after)]
    return f"The surveys {problem}: {ranges[0]}, and {ranges[1]}. Give both the same origin of x and the same unit."


def _coverage_notices(before: Survey, after: Survey, change: Line, options: ProfileOptions) -> list[Notice]:
    notices = []
    if not options.between and np.ptp(change.x) < _POOR_OVERLAP * min(np.ptp(before.extent), np.ptp(after.extent)):
        notices.append(Notice("no_overlap", _overlap_message(before, after, "overlap only in part")))
    if change.x.size < MIN_POINTS:
        message = (
            f"The surveys share only {change.x.size} points, which are too few to tell noise from change, so every "
            "change counts. Survey at a closer spacing."
        )
        notices.append(Notice("survey_gaps", message))
    return notices


def _damage(eroded: Measured, zones: Zones, stone: float | None) -> Outcome:
    """Return S = Ae/Dn50² (Broderick, 1983; Van der Meer, 1988)."""
    if not stone:
        return Unmeasured("", "The size of the rock is not known. Give Dn50 with --stone.")
    length = np.ptp(zones.change.x)
    deepest = -zones.change.z.min()
    if length < _MIN_STONES_ALONG * stone or deepest > _MAX_STONES_DEEP * stone:
        cause = f"Stones of {stone:g} m do not suit a survey {length:.3g} m long, with holes of up to {deepest:.2g} m."
        return Unmeasured("survey_units", f"{cause} Give --stone in metres, and check the unit of the surveys.")
    return (eroded / stone**2).measured("1", f"the eroded area over Dn50², with Dn50 = {stone:g} m")


def _line_change(line: Line, change: BedChange, datum: Uncertain, stone: float | None) -> LineChange:
    zones = find_zones(lowered(line, datum.value), change.least_noise)
    eroded, deposited = (measure_area(zones, sign, datum - datum.value) for sign in (EROSION, DEPOSITION))
    damage = _damage(eroded, zones, stone)
    return LineChange(line.name, eroded, deposited, damage if isinstance(damage, Measured) else None)


def _measure_change(change: BedChange, before: Line, after: Line, options: ProfileOptions) -> Findings | Unmeasured:
    """Return the areas and the damage, after any shift of the datum has been taken out."""
    zones = find_zones(change.mean, change.least_noise)
    notices = []
    if options.datum_shift is None:
        shift = find_datum_shift(zones, change.least_noise) or find_moved_origin(
            zones, before, after, change.least_noise
        )
        if isinstance(shift, Unmeasured):
            return shift
        if shift:
            message = (
                f"The surveys have different datums: where the bed kept its shape, the second is "
                f"{1000 * abs(shift.value):.4g} mm {'higher' if shift.value > 0 else 'lower'}. This was taken out. "
                "Check it against a fixed point, and give it with --datum-shift, or 0 if the whole bed really moved."
            )
            notices.append(Notice("survey_datum", message))
    else:
        shift = Measured(options.datum_shift, 0.0, "m", "given")
    if shift:
        zones = find_zones(lowered(change.mean, shift.value), change.least_noise)
    datum = shift or unseen_datum_error(zones)

    eroded, deposited = (measure_area(zones, sign, datum.value - datum, change.lines) for sign in (EROSION, DEPOSITION))
    values = {
        "eroded_area": eroded,
        "deposited_area": deposited,
        "net_area": (deposited - eroded).measured("m²", "the deposited area minus the eroded area"),
        "damage": _damage(eroded, zones, options.stone),
        "datum_shift": shift or _SAME_DATUM,
    }
    several = change.lines if len(change.lines) > 1 else ()
    details = {"zones": zones, "lines": tuple(_line_change(line, change, datum, options.stone) for line in several)}
    return Findings(values, details, notices + check_areas(zones, eroded, deposited))


def _compare_with_formula(run: Result | None, options: ProfileOptions) -> Findings:
    if not run:
        return withhold(["damage_van_der_meer"], Unmeasured("", "The waves are not known. Give the run with --run."))
    source = run.provenance["record"]["source"]
    notices = [Notice(notice.code, f"In {source}: {notice.message}") for notice in shown_warnings(run.warnings)]
    return Findings({"damage_van_der_meer": predicted_damage(run, options)}, warnings=notices)


def _within(profile: Line, between: tuple[float, float] | None) -> Line:
    inside = (profile.x >= between[0]) & (profile.x <= between[1]) if between else slice(None)
    if profile.x[inside].size < 2:
        extent = f"x = {profile.x[0]:.6g} to {profile.x[-1]:.6g} m"
        raise InputError(f"A survey that runs from {extent} has no stretch within --between. Give the range in metres.")
    return profile.where(inside)


def _provenance(before: Survey, after: Survey, run: Result | None, options: ProfileOptions) -> dict[str, Any]:
    surveys = {
        name: {"source": survey.source, "sha256": survey.sha256, "read_as": list(survey.read_as)}
        for name, survey in {"before": before, "after": after}.items()
    }
    record = {key: run.provenance["record"][key] for key in ("source", "sha256", "simulated")} if run else None
    created = datetime.now(UTC).isoformat(timespec="seconds")
    about = {"software": f"wavetank {VERSION}", "created": created}
    return about | surveys | {"run": record, "settings": options.model_dump()}


def compare_profiles(
    before: PathLike | ArrayLike,
    after: PathLike | ArrayLike,
    stone: float | None = None,
    *,
    run: Result | Record | Files | None = None,
    tank: Tank | PathLike | None = None,
    group: str | tuple[str, str] | list[str] | None = None,
    **options: Any,
) -> ProfileChange:
    """Measure the erosion and the deposition between two surveys, the damage to a slope, and the change of a beach.

    The damage is S = Ae/Dn50², where Ae is the eroded area of the mean profile. The noise is found from the surveys
    themselves, and does not count as erosion.

    Parameters
    ----------
    before, after : path or array
        The surveys, as text tables, workbooks, data frames, or arrays in metres such as `(x, z)`. Each has x and a z
        for each line, or x, y and z. The points may have any order and any spacing, and z is upwards.
    stone : float, optional
        The nominal diameter Dn50 (m) of the armour. Without it there is no `damage`.
    run : path, Record or Result, optional
        The run between the surveys. Its waves give the damage by Van der Meer's (1988) formulas.
    tank : path or Tank, optional
        The tank file of the run, as for `analyse`.
    group : str or (str, str), optional
        The sheet of both workbooks, or the sheet of each.
    **options
        The other options of `wavetank profile`: `water_level`, `between`, `unit`, `datum_shift`, `permeability`,
        `density`, `waves` and `slope`. Lengths are in metres.

    Returns
    -------
    ProfileChange
        The areas, the damage and the values of a beach, each with its uncertainty.

    Examples
    --------
    A hole 0.4 m long and 30 mm deep has an area of 0.006 m² if it is a triangle.

    >>> x = np.linspace(0, 2, 201)
    >>> moved = np.interp(x, [0.4, 0.6, 1.0, 1.2], [0, 0.03, -0.03, 0])
    >>> change = compare_profiles((x, x / 2), (x, x / 2 + moved), stone=0.03)
    >>> round(change.eroded_area.value, 4), round(change.damage.value, 1)
    (0.006, 6.7)
    """
    settings = validate_options(ProfileOptions, {"stone": stone, **options})
    unused = [name for name in FORMULA_OPTIONS if name in settings.model_fields_set] + ["tank"] * (tank is not None)
    if unused and run is None:
        raise InputError(f"Without a run, there is no use for {option_names(unused)}. Give the run with --run.")
    sheets = [group] if group is None or isinstance(group, str) else list(group)
    if len(sheets) not in (1, 2):
        raise InputError("Option --group: give one sheet for both surveys, or one for each.")
    surveys = read_survey(before, "the first survey", sheets[0]), read_survey(after, "the second survey", sheets[-1])
    (first, second, why_not), notices = to_metres(*surveys, settings.unit, stone)
    profiles = [
        _within(mean_profile(survey, stone), None if why_not else settings.between) for survey in (first, second)
    ]
    if run is not None and not isinstance(run, Result):
        from ..pipeline import analyse

        run = analyse(run, tank)

    findings = Findings(warnings=[*first.warnings, *second.warnings, *notices])
    change = None
    has_sure_axes = not why_not
    if has_sure_axes:
        change, notices = bed_change(first, second, stone, settings.between)
        findings |= Findings(warnings=notices)
        why_not = Unmeasured("no_overlap", _overlap_message(first, second, "do not overlap"))
    if change:
        findings |= Findings(warnings=_coverage_notices(first, second, change.mean, settings))
    measured = _measure_change(change, profiles[0], profiles[1], settings) if change else why_not
    assert measured
    findings |= withhold(PROFILE_QUANTITIES, measured) if isinstance(measured, Unmeasured) else measured
    zones = findings.details.get("zones")

    shift = findings.measured("datum_shift") or Uncertain(0.0)
    if settings.water_level is None:
        why = Unmeasured("", "The still-water level is not known. For a beach, give its z with --water-level.")
        findings |= withhold(BEACH_VALUES, why)
    elif has_sure_axes:
        findings |= Findings(measure_beach(profiles[0], profiles[1], zones, settings.water_level, shift))
    findings |= _compare_with_formula(run, settings)

    missing = {name: why for name, why in findings.values.items() if isinstance(why, Unmeasured)}
    return ProfileChange(
        **{name: findings.measured(name) for name in PROFILE_QUANTITIES},
        lines=findings.details.get("lines", ()),
        extent=(float(change.mean.x[0]), float(change.mean.x[-1])) if change else None,
        noise=float(np.median(zones.noise.deviation)) if zones else None,
        spikes=change.spikes if change else 0,
        unmeasured={name: why.reason for name, why in missing.items()},
        unwarned=tuple(name for name, why in missing.items() if not why.code),
        warnings=one_for_each_cause(findings.with_reasons_as_warnings().warnings),
        provenance=_provenance(first, second, run, settings),
        before=profiles[0],
        after=lowered(profiles[1], shift.value),
        zones=zones,
        options=settings,
        run=run,
    )
