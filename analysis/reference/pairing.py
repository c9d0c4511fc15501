"""Opening a reference run, and putting it on the clock of the run with the model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import hypot

import numpy as np

from ...calibration.selection import Calibrations
from ...plumbing import Floats, InputError, require_finite
from ...plumbing.files.paths import PathLike
from ...tank import Record, Tank
from ...tank.io.opening import open_record
from ...tank.io.reading import Files, is_run_file
from ...tank.io.setup_labels import apply_labels
from ...tank.records.columns import find_sensor_row, record_with
from ...tank.records.run_log import SIMULATED
from ...tank.setup.geometry import ArrivalTimes
from ...tank.setup.model import AnalysisSettings
from ...tank.setup.sensors import Probe
from ...tank.setup.structure import Structure
from ...tank.wavemaker.signal import signal_identity
from ..probes.arrays import wavenumbers
from ..probes.traces import Trace, comparable_traces, probe_names
from ..probes.wave_run import WaveRun
from ..quality.cleaning import CleanedProbes, clean_probes
from ..response.signals import raw_trace
from ..signal.gap_filling import bridge_gaps
from ..signal.uncertainty import Z95, Measured, Uncertain, Unmeasured, error_term
from .alignment import LagFit, SharedSignal, correlate, fit_lag, steady_period

# Two probes stand at the same place if they are within this distance (m).
SAME_PLACE_M = 0.01
# A probe has been lifted out for the model if it moves by less than this share of its motion in the reference run.
MAX_LIFTED_SHARE = 0.05
# The runs had other waves if a fit leaves more than this share of the variance unexplained,
MAX_UNEXPLAINED = 0.4
# or if their heights surely differ by more than this share, or their depths or currents by more than this one.
MAX_HEIGHT_CHANGE = 0.05
MAX_WATER_CHANGE = 0.01
# The periods of two runs of the same regular waves seem to differ by less than this share, even among echoes.
MAX_PERIOD_CHANGE = 0.025
# A model's response is correlated at least this much with the waves that drive it.
MIN_RESPONSE_CORRELATION = 0.4
# A lag that is known worse than this share of a period (95 %) gives no phase.
MAX_LAG_SHARE = 1 / 8
# A column with such a name records what the wavemaker did.
_WAVEMAKER_COLUMN = re.compile(r"paddle|wave.?maker|flap|piston|plunger|drive|(?<![a-z])wm(?![a-z])", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Reference:
    """A reference run's `record`, its `tank`, which has no model, and the `lag` (s) behind it if the user knows."""

    record: Record
    tank: Tank
    calibration: Calibrations | None
    lag: float | None


@dataclass(frozen=True, eq=False)
class Alignment:
    """The run is `lag` seconds later than its reference, as was found by a `method`.

    `ratio` is the size of the run's waves over that of the reference's, if anything shows it. If the lag is good
    enough only for choosing a window, `no_phase` says why.
    """

    lag: Uncertain
    method: str
    ratio: Uncertain | None = None
    no_phase: Unmeasured | None = None


def with_model(tank: Tank) -> Tank:
    """Return the tank with a structure. If it has none, its channels say where the model is."""
    if tank.structure:
        return tank
    x = next((channel.x for channel in tank.channels if channel.kind and channel.x is not None), None)
    if x is None:
        remedy = f"Add a [structure] to {tank.source}, or give the model's channels an `x`."
        raise InputError(f"A reference run gives the waves at the model's place, but that is not known. {remedy}")
    return tank.model_copy(update={"structure": Structure(kind="other", x=x)})


def _without_model(tank: Tank) -> Tank:
    parts = dict.fromkeys(("structure", "body", "power", "loads", "overtopping", "profiler"))
    return tank.model_copy(update=parts | {"channels": ()})


def open_reference(
    files: Record | Files,
    given_tank: Tank | PathLike | None,
    lag: float | None,
    record: Record,
    tank: Tank,
    calibration: Calibrations | None,
    rate: float | None,
) -> Reference:
    """Read the reference of a `record`. Unless it is given a tank or has its own, it has the `tank` of that record."""
    if lag is not None:
        lag = float(require_finite("lag of the reference run", lag))
    has_own_tank = bool(files.run) if isinstance(files, Record) else is_run_file(files)
    reference, its_tank = open_record(files, given_tank or (None if has_own_tank else tank), rate)
    if reference.run and given_tank is None:
        its_tank = apply_labels(its_tank, reference.run.labels)
    if reference.values.shape == record.values.shape and np.array_equal(reference.values, record.values, True):
        cause = f"{reference.source} has the same samples as the run itself."
        raise InputError(f"{cause} As the reference, give the run of the same waves without the model.")
    if SIMULATED in reference.warnings and SIMULATED not in record.warnings:
        raise InputError(f"{reference.source} is simulated, and {record.source} is not. Give a measured reference.")
    recorded = tuple(probe for probe in its_tank.probes if _samples_of(probe, reference, its_tank) is not None)
    if not recorded:
        remedy = f"Add the probe that stood in the model's place to {its_tank.source}, or give --reference-tank."
        raise InputError(f"The reference run {reference.source} has none of the tank file's probes. {remedy}")
    return Reference(reference, _without_model(its_tank).model_copy(update={"probes": recorded}), calibration, lag)


def _samples_of(probe: Probe, record: Record, tank: Tank) -> Floats | None:
    row = find_sensor_row(probe, record, tank)
    return None if row is None else record.values[row]


def without_lifted_probes(tank: Tank, record: Record, reference: Reference) -> Tank:
    """Return the tank without the probes that stood in the water only for the reference. One file may serve both."""
    model = with_model(tank).structure
    assert model

    def was_lifted(probe: Probe) -> bool:
        if probe not in reference.tank.probes:
            return False
        ours = _samples_of(probe, record, tank)
        if ours is None:
            return True
        start, end = model.faces
        if not start - SAME_PLACE_M <= probe.x <= end + SAME_PLACE_M:
            return False
        theirs = _samples_of(probe, reference.record, reference.tank)
        assert theirs is not None
        return _spread(ours) < MAX_LIFTED_SHARE * _spread(theirs)

    return tank.model_copy(update={"probes": tuple(probe for probe in tank.probes if not was_lifted(probe))})


def _spread(samples: Floats) -> float:
    known = samples[np.isfinite(samples)]
    return float(known.std()) if known.size else 0.0


def clean_reference(reference: Reference, settings: AnalysisSettings) -> CleanedProbes:
    """Return the reference's probes after quality control, with the filters of the run but not its windows."""
    own: dict[str, None] = dict.fromkeys(("upstream", "downstream", "window", "downstream_window"))
    return clean_probes(reference.record, reference.tank, settings.model_copy(update=own), reference.calibration)


def differs(cause: str) -> Unmeasured:
    """Return why a reference run is not used, given the way in which it differs from the run."""
    remedy = "Give the run that had the same signal and the same water, but no model."
    return Unmeasured("reference_differs", f"The reference run is not used, because {cause}. {remedy}")


def _why_water_differs(tank: Tank, other: Tank, x: float) -> Unmeasured | None:
    ours, theirs = (float(each.bed_depth_at(x)) for each in (tank, other))
    if abs(ours - theirs) > MAX_WATER_CHANGE * max(tank.depth, other.depth):
        return differs(f"its water is {theirs:g} m deep at the model's place, and this run's is {ours:g} m deep")
    if abs(tank.current - other.current) > MAX_WATER_CHANGE * np.sqrt(tank.gravity * tank.depth):
        return differs(f"its current is {other.current:g} m/s, and this run's is {tank.current:g} m/s")
    return None


def _have_one_signal(record: Record, other: Record) -> bool:
    """Return whether wavetank played the same signal in both runs. Its start is then time zero in both."""
    ours, theirs = (signal_identity(each.run.signal if each.run else None) for each in (record, other))
    return bool(ours) and ours == theirs


def _column_as_trace(record: Record, row: int) -> Trace | None:
    column = record.channels[row]
    trace = raw_trace(column.name or "", record.values[row], record.start + column.lag, record.rate, 0.0, 0.0)
    if trace.lost.all() or not np.ptp(trace.valid_level):
        return None
    return replace(trace, level=bridge_gaps(trace.level, trace.lost))


def _wavemaker_signal(record: Record, other: Record) -> SharedSignal | None:
    """Return the first column that has recorded the wavemaker in both runs."""
    rows = {column.name: row for row, column in enumerate(other.channels)}
    for row, column in enumerate(record.channels):
        if column.name in rows and _WAVEMAKER_COLUMN.search(column.name or ""):
            ours = _column_as_trace(record, row)
            theirs = _column_as_trace(other, rows[column.name])
            if ours and theirs:
                return SharedSignal(ours, theirs)
    return None


def _shared_probes(traces: Sequence[Trace], others: Sequence[Trace], place: Trace, tank: Tank) -> list[SharedSignal]:
    """Return the probes that both runs have in front of the model or, if there are none, anywhere else."""
    assert tank.structure
    front, _ = tank.structure.faces
    round_trip = 2 * max(front, 0.0)
    shared = []
    for trace in traces:
        other = next((each for each in others if hypot(each.x - trace.x, each.y - trace.y) <= SAME_PLACE_M), None)
        if not other or other.calibrated != trace.calibrated:
            continue
        to_model = front - trace.x
        path = to_model + hypot(to_model, trace.y - place.y)
        is_in_line = to_model > 0 and abs(trace.y - place.y) <= SAME_PLACE_M
        paths = (path, round_trip, round_trip + path)
        shared.append(SharedSignal(trace, other, paths, "in front" if is_in_line else trace.name))
    return [signal for signal in shared if signal.run.x < front] or shared


def _first_response(record: Record, tank: Tank, place: Trace) -> SharedSignal | None:
    """Return the first channel of the model that has a column, beside the undisturbed wave."""
    for channel in tank.channels:
        if channel.kind and not (channel.sum or channel.tracked):
            try:
                part = record_with(channel, record, tank)
            except InputError:  # The analysis of the channels says so.
                continue
            row = find_sensor_row(channel, part, tank)
            if row is not None and (trace := _column_as_trace(part, row)):
                return SharedSignal(trace, place)
    return None


def _why_waves_differ(fit: LagFit, where: str) -> Unmeasured | None:
    if fit.unexplained > MAX_UNEXPLAINED:
        return differs(f"its waves are not those of this run: {fit.unexplained:.0%} of {where} does not follow them")
    change = fit.ratio - 1
    if abs(change.value) > max(MAX_HEIGHT_CHANGE, 1.5 * change.half_width):
        return differs(f"{where} is {abs(change.value):.0%} {'larger' if change.value > 0 else 'smaller'} in this run")
    return None


def _clear_seconds(tank: Tank, period: float, x: float) -> float:
    """Return for how long (s) the waves are at x before an echo comes from the beach or from the wavemaker."""
    arrivals = ArrivalTimes(tank, period).arrivals(x)
    return min(filter(None, (arrivals.re_reflected, arrivals.beach)), default=np.inf) - arrivals.direct


def why_periods_differ(
    own: Measured | None, theirs: Measured, record: Record, tank: Tank, place: Trace
) -> Unmeasured | None:
    """Return the reason if regular waves had another period in the run. With no probe, its response shows that."""
    if own:
        ours = own.value
    elif response := _first_response(record, tank, place):
        ours = steady_period(response.run, theirs.value, _clear_seconds(tank, theirs.value, place.x))
    else:
        return None
    if abs(ours / theirs.value - 1) <= MAX_PERIOD_CHANGE:
        return None
    return differs(f"its period is {theirs.value:.3f} s, and this run's is {ours:.3f} s")


def _no_phase(cause: str) -> Unmeasured:
    remedy = (
        "Record the paddle's motion in both runs, keep a probe well in front of the model, or give --reference-lag."
    )
    return Unmeasured("reference_lag", f"A phase needs the lag behind the reference run, but {cause}. {remedy}")


def _align_by_response(response: SharedSignal | None, period: float) -> Alignment | Unmeasured:
    """Return a lag that includes the model's own delay. That is enough to tell which waves drove it."""
    if not response:
        cause = "nothing in this run shows when its waves came"
        return Unmeasured("reference_lag", f"The reference run is not used, because {cause}. Give --reference-lag.")
    lag, correlation = correlate(response, period)
    if correlation < MIN_RESPONSE_CORRELATION:
        return differs(f"{response.run.name} does not follow its waves: the correlation is only {correlation:.2f}")
    no_phase = _no_phase("the two runs share no signal and no probe")
    method = f"the correlation of {response.run.name} with the undisturbed wave"
    return Alignment(lag + error_term("alignment", period / 2), method, no_phase=no_phase)


def align(
    record: Record,
    tank: Tank,
    probes: CleanedProbes,
    reference: Reference,
    its_waves: WaveRun,
    place: Trace,
) -> Alignment | Unmeasured:
    """Return the lag of a run behind its reference, or why the two did not have the same waves.

    The lag comes from the best source that there is: the user, the played signal, a record of the paddle, the shared
    probes, or else the model's response. The shared probes check the others.
    """
    if why := _why_water_differs(tank, reference.tank, place.x):
        return why
    period = 1 / its_waves.strongest
    ours = comparable_traces(probes.run.traces) if probes.run else []
    shared = _shared_probes(ours, its_waves.traces, place, tank)

    def wavenumber(frequency: Floats) -> Floats:
        return np.nan_to_num(wavenumbers(tank, 2 * np.pi * np.maximum(frequency, 1e-6), tank.depth)[0])

    known = None
    if reference.lag is not None:
        known = Alignment(Uncertain(reference.lag), "as given")
    elif _have_one_signal(record, reference.record):
        known = Alignment(error_term("alignment", tank.uncertainty.delay / Z95), "both runs start with one signal")
    elif paddle := _wavemaker_signal(record, reference.record):
        fit = fit_lag([paddle], period, wavenumber, clear_seconds=np.inf)
        if why := _why_waves_differ(fit, f"the motion in {paddle.run.name}"):
            return why
        known = Alignment(fit.lag, f"the record of the wavemaker in {paddle.run.name}", fit.ratio)

    if not shared:
        return known or _align_by_response(_first_response(record, tank, place), period)
    clear_seconds = _clear_seconds(tank, period, shared[0].run.x)
    fit = fit_lag(shared, period, wavenumber, clear_seconds=clear_seconds, expected=known and known.lag.value)
    names = probe_names([signal.run for signal in shared])
    if why := _why_waves_differ(fit, f"the motion at {names}"):
        return why
    if known:
        disagreement = fit.lag - known.lag
        if reference.lag is not None or abs(disagreement.value) <= max(2 * disagreement.half_width, period / 100):
            return replace(known, ratio=fit.ratio)
    no_phase = None
    if fit.lag.half_width > MAX_LAG_SHARE * period:
        no_phase = _no_phase(f"the model's own waves hide it at {names}")
    return Alignment(fit.lag, f"least squares at {names}, allowing for the model's echo", fit.ratio, no_phase)
