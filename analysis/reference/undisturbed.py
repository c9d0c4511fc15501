"""The waves that the model would have met: those of the reference run, at the model's place and on the run's clock."""

from collections.abc import Sequence
from dataclasses import replace
from math import pi

import numpy as np

from ...plumbing import InputError, Notice
from ...plumbing.warning_codes import MINOR_CODES
from ...tank import Record, Tank
from ...tank.setup.geometry import UPSTREAM, body_width, depth_at_toe, foreshore_span
from ..kinds import wave_test
from ..other_sensors import Inputs, MeasuredWaves
from ..probes.arrays import can_separate, wavenumbers
from ..probes.basin_array import differ_in_y
from ..probes.groups import on_one_slope
from ..probes.traces import Trace, probe_names
from ..probes.wave_run import WaveRun
from ..quality.cleaning import CALM_WATER_KINDS, CleanedProbes
from ..results.findings import HEADLINE, NOT_APPLICABLE, Findings, sea_without, withhold
from ..results.notices import needs_review
from ..results.reference import REFERENCE
from ..signal.uncertainty import (
    Z95,
    Measured,
    Outcome,
    Uncertain,
    Unmeasured,
    complex_error_term,
    error_term,
    first_missing,
)
from ..waves.checks import check_findings
from ..waves.classification import classify_waves
from ..waves.measure import fit_flume, measure
from ..waves.observation import FittedFlume
from .alignment import MIN_PERIODS
from .pairing import SAME_PLACE_M, Alignment, Reference, align, clean_reference, differs, why_periods_differ, with_model

# A wavemaker makes the same waves again to within this share of their height (95 %).
REPEATABILITY = 0.01
# Probes within this many wavelengths of the nearest one separate the beach's reflection with it.
MAX_ARRAY_WAVELENGTHS = 0.75
# No beach reflects this much. The model was probably still there.
MAX_BEACH_REFLECTION = 0.6
# A probe gives the height at the toe if its depth is within this share of the depth there.
MAX_TOE_DEPTH_CHANGE = 0.03
_KINDS_WITH_A_TOE = ("wall", "mound", "porous", "vegetation")


def _nearest_to_model(traces: Sequence[Trace], tank: Tank) -> Trace:
    """Return the probe in the model's place. Of two that are as near, it is the one that the run does not have."""
    assert tank.structure
    wanted = tank.structure.faces[0] if tank.structure.kind in _KINDS_WITH_A_TOE else tank.structure.x

    def remoteness(trace: Trace) -> tuple[int, bool]:
        is_in_run = any(np.hypot(trace.x - each.x, trace.y - each.y) <= SAME_PLACE_M for each in tank.probes)
        return round(abs(trace.x - wanted) / SAME_PLACE_M), is_in_run

    return min(traces, key=remoteness)


def _array_around(place: Trace, run: WaveRun) -> list[Trace]:
    """Return the probes near the model's place that can separate the beach's echo, or else that probe alone."""
    reach = MAX_ARRAY_WAVELENGTHS * 2 * pi / wavenumbers(run.tank, 2 * pi * run.peak, place.depth)[0]
    near = [trace for trace in run.traces if trace.calibrated and abs(trace.x - place.x) <= reach]
    array = sorted(on_one_slope([place, *(trace for trace in near if trace is not place)]), key=lambda trace: trace.x)
    return array if not differ_in_y(run.traces) and can_separate(array, run.tank, 1 / run.peak) else [place]


def _on_clock_of(record: Record, trace: Trace, lag: float) -> Trace:
    """Return a trace of the reference as it would be in the `record`, which is `lag` seconds later."""
    moved = replace(trace, start=trace.start + lag, group=UPSTREAM, annotations=(), raw=None)
    part = moved.part((record.start, record.start + record.samples / record.rate))
    flags = {"level": moved.level[part], "lost": moved.lost[part], "repaired": moved.repaired[part]}
    return replace(moved, start=moved.start + part.start / moved.rate, **flags)


def _repeatability(alignment: Alignment) -> Uncertain:
    """Return one, with the error that comes from making the waves twice. Any change that was seen is part of it."""
    change = alignment.ratio - 1 if alignment.ratio else Uncertain(0.0)
    seen_change = change.value if abs(change.value) > change.half_width else 0.0
    return 1 + error_term("repeatability", np.hypot(REPEATABILITY / Z95, seen_change), "of the wavemaker")


def _as_the_model_meets_it(flume: FittedFlume, tank: Tank, alignment: Alignment) -> FittedFlume:
    """Return the fit with the errors of the pairing, and with the echoes that only the run with the model has."""
    field = flume.upstream
    assert field and tank.structure
    observation = flume.observation.with_structure(tank)
    factor = _repeatability(alignment)
    if not alignment.no_phase:
        factor += (alignment.lag - alignment.lag.value) * (-1j * field.amplitudes.omega)
    model_width = body_width(tank)
    blockage = min(model_width / tank.width, 1.0) if model_width and tank.width else 1.0
    factor += complex_error_term("echo", blockage * observation.re_reflection_at(tank.structure.x) / Z95)
    return replace(flume, observation=observation, upstream=replace(field, waves=field.waves * factor))


def _not_used(why: Unmeasured) -> MeasuredWaves:
    findings = withhold([f"{REFERENCE}.undisturbed_height"], why)
    return MeasuredWaves(findings | Findings(warnings=[Notice(why.code, why.reason)]))


def _unusable(why: Outcome | None) -> MeasuredWaves:
    reason = why.reason if isinstance(why, Unmeasured) else "It has no calibrated probe."
    return _not_used(Unmeasured("doubtful_reference", f"The reference run gives no waves, so it is not used. {reason}"))


def _its_warnings(notices: Sequence[Notice], array: Sequence[Trace]) -> list[Notice]:
    """Return the reference's own warnings that bear on these probes, under one code."""
    names = {trace.name for trace in array}
    relevant = [
        notice
        for notice in notices
        if needs_review(notice.code)
        and notice.code not in MINOR_CODES
        and (not notice.subjects or names.intersection(notice.subjects))
    ]
    return [Notice("doubtful_reference", f"In the reference run: {notice.message}") for notice in relevant]


def _describe(theirs: Findings, alignment: Alignment, array: Sequence[Trace], place: Trace) -> Findings:
    """Return the `reference` part of the Result."""
    height = theirs.measured("incident_height")
    assert height
    where = f"the undisturbed wave at {probe_names(array)} in the reference run"
    values: dict[str, Outcome] = {
        "undisturbed_height": (height * _repeatability(alignment)).measured("m", where),
        "undisturbed_period": theirs.values["period"],
        "lag": alignment.no_phase or alignment.lag.measured("s", alignment.method),
        "wave_ratio": NOT_APPLICABLE,
    }
    if alignment.ratio and alignment.ratio.half_width < 0.5:
        values["wave_ratio"] = alignment.ratio.measured("1", "least squares on what both runs recorded")
    sea = theirs.details.get("sea")
    details = {
        "probes": tuple(trace.name for trace in array),
        "x": place.x,
        "depth": array[0].depth,
        "spectrum": sea.incident if sea else None,
    }
    return Findings(values, details).under(REFERENCE)


def _as_own_waves(theirs: Findings, ours: Findings, height: Measured, its_tank: Tank) -> Findings:
    """Return the undisturbed wave as the incident wave of a run whose own probes cannot give that."""
    values: dict[str, Outcome] = {"incident_height": height, "period": theirs.values["period"]}
    if not ours.probes:
        values |= {name: NOT_APPLICABLE for name in HEADLINE if name not in values}
    if own_height := ours.measured("incident_height"):
        for path in ("kt", *(f"probes.{name}.kd" for name in ours.kd)):
            if ratio := ours.measured(path):
                values[path] = (ratio * own_height / height).measured("1", "the height over the undisturbed one")
    elif transmitted := ours.measured("transmitted_height"):
        values["kt"] = (transmitted / height).measured("1", "the height over the undisturbed one")
    details = {"kind": theirs.kind, "incident_depth": theirs.incident_depth(its_tank)}
    if sea := theirs.details.get("sea"):
        details["sea"] = replace(sea_without(sea, {"kr", "kt"}), incident_waves=sea.incident_waves)
        values |= {path: NOT_APPLICABLE for path in ours.values if path.startswith("sea.")}
        values |= {path: why for path, why in theirs.values.items() if path.startswith("sea.incident_waves")}
    probes = {f"{name} (reference)": replace(probe, group=REFERENCE) for name, probe in theirs.probes.items()}
    return Findings(values, details, probes=probes, periods=theirs.periods)


def _at_the_toe(theirs: Findings, ours: Findings, height: Measured) -> Findings:
    """Return the undisturbed wave as that at the toe. It was measured there, so it may have broken on the way."""
    findings = Findings({"incident_height_at_toe": height})
    sea = ours.details.get("sea")
    its_sea = theirs.details.get("sea")
    if not (sea and sea.incident_waves and its_sea and its_sea.incident_waves):
        return findings
    waves = replace(sea.incident_waves, at_toe=its_sea.incident_waves)
    return findings | Findings(details={"sea": replace(sea, incident_waves=waves)})


def _stands_at_the_toe(probe: Trace, tank: Tank) -> bool:
    has_toe = tank.structure and (tank.structure.kind in _KINDS_WITH_A_TOE or foreshore_span(tank))
    return bool(has_toe) and abs(probe.depth / depth_at_toe(tank) - 1) <= MAX_TOE_DEPTH_CHANGE


def _measure_reference(
    own: MeasuredWaves, probes: CleanedProbes, inputs: Inputs, reference: Reference
) -> MeasuredWaves:
    """Return what the reference run adds to a run's `own` waves, and the fits of its undisturbed waves."""
    record = inputs.record
    settings = inputs.settings
    tank = with_model(inputs.tank)
    cleaned = clean_reference(reference, settings)
    calibrated = [trace for trace in cleaned.run.traces if trace.calibrated] if cleaned.run else []
    if not (cleaned.run and calibrated):
        return _unusable(cleaned.findings.values.get("period"))
    place = _nearest_to_model(calibrated, tank)
    kind, run = classify_waves(cleaned.run, reference.record)
    alignment = align(record, tank, probes, reference, run, place)
    if isinstance(alignment, Unmeasured):
        return _not_used(alignment)

    array = _array_around(place, cleaned.run)
    traces = [_on_clock_of(record, trace, alignment.lag.value) for trace in array]
    if traces[0].level.size * run.peak < MIN_PERIODS * traces[0].rate:
        return _not_used(differs(f"the two runs hardly overlap at a lag of {alignment.lag.value:.1f} s"))
    windows = {"window": settings.window, "downstream": ()}
    run = replace(
        run,
        traces=traces,
        periodograms={trace.name: run.periodograms[trace.name] for trace in traces},
        settings=run.settings.model_copy(update=windows),
        baseline=True,
        until=run.until + alignment.lag.value,
        undisturbed=True,
        no_phase=alignment.no_phase,
    )
    test = wave_test(kind, run)
    flumes = [measure(fit_flume(each)) for each in test.observations]
    theirs = check_findings(test.describe(flumes), flumes, replace(cleaned, run=run), run.tank)
    period = theirs.measured("period")
    if not (theirs.measured("incident_height") and period):
        return _unusable(first_missing(theirs.values[name] for name in ("period", "incident_height")))
    if kind == "regular" and (why := why_periods_differ(own.findings.measured("period"), period, record, tank, place)):
        return _not_used(why)
    kr = theirs.measured("kr")
    if kr and kr.value - kr.u95 > MAX_BEACH_REFLECTION:
        return _not_used(differs(f"{kr.value:.0%} of its waves are reflected, as if the model were still there"))

    findings = _describe(theirs, alignment, array, place)
    height = findings.measured(f"{REFERENCE}.undisturbed_height")
    assert height
    its_notices = [*reference.record.warnings, *cleaned.findings.warnings, *theirs.warnings]
    findings |= Findings(warnings=_its_warnings(its_notices, array))
    if not (own.findings.measured("incident_height") and any(flume.has_incident_wave for flume in own.flumes)):
        findings |= _as_own_waves(theirs, own.findings, height, run.tank)
    if _stands_at_the_toe(array[0], tank):
        findings |= _at_the_toe(theirs, own.findings | findings, height)
    return MeasuredWaves(findings, [_as_the_model_meets_it(flume, tank, alignment) for flume in flumes])


def with_undisturbed_waves(
    own: MeasuredWaves, probes: CleanedProbes, inputs: Inputs, reference: Reference
) -> MeasuredWaves:
    """Return the waves that drive the model. If the reference run had other waves, they are the run's `own`."""
    if inputs.settings.kind in CALM_WATER_KINDS:
        raise InputError(f"A {inputs.settings.kind} test has no waves, so it needs no reference run. Leave that out.")
    undisturbed = _measure_reference(own, probes, inputs, reference)
    return own._replace(findings=own.findings | undisturbed.findings, flumes=undisturbed.flumes or own.flumes)
