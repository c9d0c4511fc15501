"""Comparing two runs: they are analysed alike, aligned in time, and compared probe by probe."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...plumbing import Floats, InputError, Notice, join_names, require_finite
from ...plumbing.files.paths import PathLike
from ...plumbing.json_documents import JSON_FORMAT, NOT_IN_JSON, format_json, to_jsonable
from ...plumbing.system.parallel import alongside, parallel_map
from ...tank import Record, Tank
from ...tank.io.opening import open_record
from ...tank.io.reading import Files, is_run_file
from ...tank.io.shared_tank import tank_for_each_run
from ...tank.setup.tank_file import as_tank
from ..pipeline import analyse, tank_in_use
from ..probes.traces import Window
from ..results.findings import HEADLINE
from ..results.result import Result
from ..signal.spectra import peak_frequency, periodogram
from ..signal.uncertainty import Measured
from .differences import ProbeComparison, compare_probes
from .lag import find_lag
from .pairs import ProbePair, match_probes

# If the heights of two runs differ by a larger factor, a unit or a gain is probably wrong.
MAX_HEIGHT_RATIO = 3.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RunComparison:
    """The differences between two runs, as `compare_runs` returns them.

    Attributes
    ----------
    lag : Measured
        The time (s) by which the other run is later than the reference.
    window : (float, float)
        The start and the end (s) of the time that was compared, on the clock of the reference.
    probes : mapping of str to ProbeComparison
        The differences at each probe, by its name in the reference: `rms`, `skill`, `height_difference`,
        `crest_difference` and `period_difference`.
    warnings : tuple of Notice
        Warnings on the comparison. Each run has its own as well.
    run, other : Result
        The analyses of the reference and of the other run.
    time : ndarray
        The times (s) at which the traces were compared.

    Examples
    --------
    A run agrees perfectly with itself.

    >>> comparison = compare_runs("run.csv", "run.csv", lag=0, window=(5, 20))
    >>> comparison.window, comparison.probes["A"].skill.value
    ((5.0, 20.0), 1.0)
    """

    lag: Measured
    window: Window
    probes: Mapping[str, ProbeComparison]
    warnings: tuple[Notice, ...]
    run: Result = field(metadata=NOT_IN_JSON)
    other: Result = field(metadata=NOT_IN_JSON)
    time: Floats = field(metadata=NOT_IN_JSON)

    def to_dict(self) -> dict[str, Any]:
        """Return the JSON document as dicts, lists and numbers.

        Returns
        -------
        dict
            The comparison, with the main values and the warnings of each run under `run` and `other`.
        """
        runs = {"run": _main_values(self.run), "other": _main_values(self.other)}
        return {"format": JSON_FORMAT} | to_jsonable(self) | runs

    def to_json(self) -> str:
        """Return the JSON document as text.

        Returns
        -------
        str
            The document that `wavetank compare --json` prints.
        """
        return format_json(self.to_dict())


def _main_values(result: Result) -> dict[str, Any]:
    record = result.provenance["record"]
    document = {key: record[key] for key in ("source", "sha256", "simulated")}
    document |= {name: getattr(result, name) for name in ("kind", *HEADLINE, "warnings")}
    document["unmeasured"] = {name: reason for name, reason in result.unmeasured.items() if name in HEADLINE}
    return to_jsonable(document)


def _source(result: Result) -> str:
    return result.provenance["record"]["source"]


class _ReadRun(NamedTuple):
    """A run that has been read: its tank, the number of samples to analyse, and a function that gives its Result."""

    tank: Tank
    samples: int
    analyse: Callable[[], Result]


def _read(run: Result | Record | Files, given_tank: Tank | PathLike | None) -> _ReadRun:
    if isinstance(run, Result):
        return _ReadRun(run.tank, 0, lambda: run)
    record, unlabelled = open_record(run, given_tank, None)
    tank = tank_in_use(record, unlabelled, is_given=given_tank is not None)
    held = [record]  # The analysis takes the record out, so that it can free the samples as soon as it has used them.
    return _ReadRun(tank, record.values.size, lambda: analyse(held.pop(), given_tank))


def _has_own_tank(run: Result | Record | Files) -> bool:
    if isinstance(run, Result):
        return True
    return bool(run.own_tank) if isinstance(run, Record) else is_run_file(run)


def _analyse_both(
    run: Result | Record | Files,
    other: Result | Record | Files,
    tank: Tank | PathLike | None,
    other_tank: Tank | PathLike | None,
) -> tuple[Result, Result]:
    """Analyse each run that is not a Result yet, with the tank that applies to it. Long runs are analysed at once."""
    if tank and not (other_tank or isinstance(run, Result) or isinstance(other, Result)):
        remedy = "Give a tank file for each run, with --tank and --other-tank."
        tank, other_tank = tank_for_each_run(as_tank(tank), [run, other], remedy)
    first = _read(run, tank)
    if not (other_tank or tank or _has_own_tank(other)):
        other_tank = first.tank
    # Both files are read on this thread, because the readers' libraries are not all safe on two.
    with alongside(first.analyse, 2 * first.samples) as first_result:
        second_result = _read(other, other_tank or tank).analyse()
        return first_result(), second_result


def _no_pairs_error(run: Result, other: Result) -> InputError:
    for result in (run, other):
        if not any(probe.window and probe.hm0 for probe in result.probes.values()):
            causes = " ".join(warning.message for warning in result.warnings if warning.code != "simulated")
            return InputError(
                f"{_source(result)} has no probe with waves in metres, so it cannot be compared. {causes}"
            )
    return InputError(
        f"{_source(run)} has the probes {join_names(run.probes)}, and {_source(other)} has {join_names(other.probes)}. "
        "None has the same name or place in both. Check the x of each probe in both tank files."
    )


def _height_ratio_notices(probes: Mapping[str, ProbeComparison]) -> list[Notice]:
    sums_of_squares = np.zeros(2)
    for reference, other in (probe.levels for probe in probes.values()):
        in_both = np.isfinite(reference + other)
        sums_of_squares += [np.sum(level**2, where=in_both) for level in (reference, other)]
    reference_size, other_size = np.sqrt(sums_of_squares)
    if not (reference_size and other_size):
        return []
    ratio = other_size / reference_size
    if 1 / MAX_HEIGHT_RATIO < ratio < MAX_HEIGHT_RATIO:
        return []
    message = f"The waves of the other run are {ratio:.3g} times as high. Check the units, gains and scale."
    return [Notice("runs_unlike", message)]


def _typical_period(run: Result, pairs: Mapping[str, ProbePair]) -> float:
    """Return the run's period (s), or the peak period of its probes if the analysis gave none."""
    if run.period:
        return run.period.value
    spectra = [periodogram(pair.reference.trace.level, pair.reference.trace.rate) for pair in pairs.values()]
    return 1 / (peak_frequency(spectra, None) or 1.0)


def compare_runs(
    run: Result | Record | Files,
    other: Result | Record | Files,
    tank: Tank | PathLike | None = None,
    *,
    other_tank: Tank | PathLike | None = None,
    lag: float | None = None,
    window: Window | None = None,
) -> RunComparison:
    """Align two runs in time, and find their differences at each probe.

    The probes are matched by place, and then by name. One lag is used for all of them, so that an error in a model's
    celerity stays visible. The runs may have different sampling rates and different datums.

    Parameters
    ----------
    run : Result, Record or path
        The reference run.
    other : Result, Record or path
        The run to compare with it.
    tank : Tank or path, optional
        The tank of both runs. Two run files still keep what differs between their own set-ups.
    other_tank : Tank or path, optional
        The tank of the other run. The default is `tank`, or else the copy in a run file, or else the reference's tank.
    lag : float, optional
        The time (s) by which the other run is later. By default it is found from the traces. Steady regular waves fit
        at every whole period, and then the lag that is nearest to zero is used, with a warning.
    window : (float, float), optional
        The time (s) to compare, on the clock of the reference. The default is all the time that both runs have.

    Returns
    -------
    RunComparison
        The lag and the differences. `write_report`, `write_figures` and `make_figures` accept it.

    Examples
    --------
    The other run has waves of 44 mm in place of 40 mm, and they come 0.2 s later.

    >>> from wavetank.tank import Record, make_tank
    >>> time = np.arange(1500) / 50
    >>> run = Record.from_arrays({"A": 0.020 * np.sin(5 * time)}, rate=50, unit="m")
    >>> other = Record.from_arrays({"A": 0.022 * np.sin(5 * (time - 0.2))}, rate=50, unit="m")
    >>> comparison = compare_runs(run, other, make_tank(depth=0.6, probes={"A": 5.0}))
    >>> round(comparison.lag.value, 2), round(comparison.probes["A"].height_difference.value, 3)
    (0.2, 0.004)
    """
    run, other = _analyse_both(run, other, tank, other_tank)
    pairs, pair_notices = match_probes(run, other)
    if not pairs:
        raise _no_pairs_error(run, other)
    period = _typical_period(run, pairs)
    first_pair = next(iter(pairs.values()))
    trace = first_pair.reference.trace
    other_trace = first_pair.other.trace

    start, end = require_finite("window", window) if window else (trace.start, trace.end)
    start = max(start, trace.start)
    end = min(end, trace.end)
    if end - start < period:
        span = f"{_source(run)} runs from {trace.start:g} to {trace.end:g} s"
        raise InputError(f"The window holds less than one wave: {span}. Give a longer window within that time.")

    lag_notices = []
    if lag is None:
        measured_lag, lag_notices = find_lag(list(pairs.values()), (start, end), period)
    else:
        measured_lag = Measured(float(require_finite("lag", lag)), 0.0, "s", "given")
    lag = measured_lag.value
    start = max(start, other_trace.start - lag)
    end = min(end, other_trace.end - lag)
    if end - start < period:
        raise InputError(
            f"With a lag of {lag:g} s, the two runs have less than one wave in common: {_source(other)} runs "
            f"from {other_trace.start:g} to {other_trace.end:g} s. The lag is positive if the other run is late."
        )

    time = np.arange(start, end, 1 / max(trace.rate, other_trace.rate))
    crossing = run.provenance["settings"]["crossing"]
    compare_pair = partial(compare_probes, time=time, lag=lag, period=period, crossing=crossing)
    compared = parallel_map("Comparing the probes", compare_pair, list(pairs.values()), first_pair.samples)
    probes = dict(zip(pairs, compared, strict=True))
    return RunComparison(
        lag=measured_lag,
        window=(float(start), float(end)),
        probes=probes,
        warnings=(*_height_ratio_notices(probes), *lag_notices, *pair_notices),
        run=run,
        other=other,
        time=time,
    )
