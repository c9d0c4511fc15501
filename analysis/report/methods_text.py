"""What was done to a run, as a paragraph for a paper. It is made only from what the Result records."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ...plumbing import InputError, format_count, join_names
from ...tank.setup.sensors import LoadSettings
from ..prediction import full_model_name, full_solution
from ..probes.statistics import ProbeResult
from ..probes.traces import WINDOW_GIVEN
from ..results.channels import STATISTICS
from ..results.result import Result
from ..results.tables import ResultRow, part_rows
from ..signal.uncertainty import Measured
from ..transient.gating import MIN_FREQUENCY_RATIO
from .faults import overrulings_of
from .tables.cells import in_sentence, label_of, main_sources
from .tables.channels import channels_with_peaks

_ICCE = "International Conference on Coastal Engineering"
# This gives the full reference of each work, by its short citation.
REFERENCES = {
    "ASTM E1049": "ASTM E1049-85. Standard practices for cycle counting in fatigue analysis. ASTM International.",
    "Baldock and Simmonds, 1999": (
        "Baldock, T. E. and Simmonds, D. J. (1999). Separation of incident and reflected waves over sloping "
        "bathymetry. Coastal Engineering 38, 167–176."
    ),
    "Efron, 1979": "Efron, B. (1979). Bootstrap methods: another look at the jackknife. Annals of Statistics 7, 1–26.",
    "Goda and Suzuki, 1976": (
        "Goda, Y. and Suzuki, Y. (1976). Estimation of incident and reflected waves in random wave experiments. "
        f"Proceedings of the 15th {_ICCE}, 828–845."
    ),
    "Goring and Nikora, 2002": (
        "Goring, D. G. and Nikora, V. I. (2002). Despiking acoustic Doppler velocimeter data. Journal of Hydraulic "
        "Engineering 128, 117–126."
    ),
    "Guza and others, 1984": (
        "Guza, R. T., Thornton, E. B. and Holman, R. A. (1984). Swash on steep and shallow beaches. Proceedings of "
        f"the 19th {_ICCE}, 708–723."
    ),
    "Hashimoto and Kobune, 1988": (
        "Hashimoto, N. and Kobune, K. (1988). Directional spectrum estimation from a Bayesian approach. Proceedings "
        f"of the 21st {_ICCE}, 62–76."
    ),
    "JCGM, 2008": (
        "JCGM (2008). Evaluation of measurement data: guide to the expression of uncertainty in measurement. "
        "JCGM 100:2008."
    ),
    "Kirby and Chen, 1989": (
        "Kirby, J. T. and Chen, T.-M. (1989). Surface waves on vertically sheared flows: approximate dispersion "
        "relations. Journal of Geophysical Research 94, 1013–1027."
    ),
    "IEC, 2018": (
        "IEC TS 62600-103 (2018). Marine energy. Guidelines for the early stage development of wave energy converters: "
        "best practices and recommended procedures for the testing of pre-prototype devices."
    ),
    "Mansard and Funke, 1980": (
        "Mansard, E. P. D. and Funke, E. R. (1980). The measurement of incident and reflected spectra using a least "
        f"squares method. Proceedings of the 17th {_ICCE}, 154–172."
    ),
    "Rienecker and Fenton, 1981": (
        "Rienecker, M. M. and Fenton, J. D. (1981). A Fourier approximation method for steady water waves. Journal "
        "of Fluid Mechanics 104, 119–137."
    ),
    "Sharma and Dean, 1981": (
        "Sharma, J. N. and Dean, R. G. (1981). Second-order directional seas and associated wave forces. Society of "
        "Petroleum Engineers Journal 21, 129–140."
    ),
    "Tadjbakhsh and Keller, 1960": (
        "Tadjbakhsh, I. and Keller, J. B. (1960). Standing surface waves of finite amplitude. Journal of Fluid "
        "Mechanics 8, 442–451."
    ),
    "Welch, 1967": (
        "Welch, P. D. (1967). The use of fast Fourier transform for the estimation of power spectra. IEEE "
        "Transactions on Audio and Electroacoustics 15, 70–73."
    ),
    "Wilson, 2018": "Wilson (2018). MSc thesis, Dalhousie University.",
    "Zelt and Skjelbreia, 1992": (
        "Zelt, J. A. and Skjelbreia, J. E. (1992). Estimating incident and reflected wave fields using an arbitrary "
        f"number of wave gauges. Proceedings of the 23rd {_ICCE}, 777–789."
    ),
}
# Most methods cite their works by a short citation. A method that uses one of these terms cites by the term.
_WORKS_BY_TERM = {
    "Goda-Suzuki": ["Goda and Suzuki, 1976"],
    "Mansard-Funke": ["Mansard and Funke, 1980"],
    "Zelt-Skjelbreia": ["Zelt and Skjelbreia, 1992"],
    "steep-wave theory": ["Rienecker and Fenton, 1981", "Tadjbakhsh and Keller, 1960"],
    "those of second-order theory": ["Sharma and Dean, 1981"],
    "Bayesian directional spectrum": ["Hashimoto and Kobune, 1988"],
}
_KINDS = {
    "regular": "regular waves",
    "irregular": "irregular waves",
    "burst": "bursts of waves",
    "decay": "a free decay",
    "forced": "a forced motion",
}
# This gives the words for each name that an uncertainty budget can have.
_ERROR_SOURCES = {
    "scatter": "the scatter within the run",
    "noise": "the sensors' noise",
    "gain": "the gains",
    "position": "the positions",
    "depth": "the depth",
    "current": "the current",
    "delay": "the sensors' delays",
    "clock": "the sampling clock",
    # The waves at the probes.
    "wavenumber": "the wavenumber",
    "misfit": "the misfit of the wave model",
    "bound": "the bound waves",
    "echo": "echoes that could not be separated",
    "reflection": "the reflection's effect on the phases",
    "bias": "errors that can only make a wave look higher",
    "period": "the period",
    "settling": "signals that had not settled",
    "resolution": "the resolution in frequency or direction",
    "peak": "the position of the spectral peak",
    "shape": "the shape of the waves or of the spectral peak",
    "gate": "the choice of the gates",
    "crests": "the timing of the crests",
    "spread": "the directional spread",
    "shoaling": "the use of linear shoaling",
    "diffraction": "the waves from the breakwater's tips",
    "method": "the approximations of the method",
    # A model's responses.
    "friction": "the friction between the probes and the model",
    "coherence": "the response that is not coherent with the waves",
    "channels": "the disagreement between channels",
    "stiffness": "the hydrostatic stiffness",
    "zero": "the sensor's zero",
    "drift": "the drift of the sensor's zero",
    "alignment": "the alignment with the reference run",
    "repeatability": "the repeatability of the wavemaker",
    # Sensors below the surface.
    "cut": "the waves that are too short to reach the sensor",
    "heading": "the instrument's heading",
    "constant": "the constant of the -5/3 law",
    "shear": "the shear of the current",
    "waves": "the waves that remain in the turbulence",
    "gaps": "the gaps in the signal",
    "components": "the disagreement between the velocity components",
    # Coastal structures.
    "pump": "the volume that was pumped out",
    "sloshing": "the sloshing in the catch tank",
    "falls": "the falls of the catch tank's level",
    "duration": "the time for which the waves acted",
    "events": "the chance of which volumes came over",
    "damping": "the flume's own damping",
}
# The labels of these quantities would not fit into a sentence.
_NOUNS = {
    "mean_by_momentum": "predicted mean",
    "capture_ratio": "capture width ratio",
    "unaccounted": "share of other losses",
}
_CORRECTIONS = {
    "mains_hum": "Mains hum was filtered out.",
    "drift": "A linear drift of the mean level was removed.",
    "level_jump": "A jump in one probe's zero was removed.",
}
_DESCRIBED_VALUES = ("period", "incident_height", "kr", "kt", "celerity", "wavelength", "direction", "spread")


class _CitingSentence(NamedTuple):
    """A sentence, and the short citations of the works that it cites."""

    text: str
    works: list[str]


_Sentences = Iterator[str | _CitingSentence]


def _cite(statement: str, work: str) -> _CitingSentence:
    return _CitingSentence(f"{statement} ({work}).", [work])


def _names_by_text(texts: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """Group pairs of a name and a text by their text."""
    names = defaultdict(list)
    for name, text in texts:
        names[text].append(name)
    return names


def _range_of(values: Iterable[float]) -> str:
    """Return `1.0 to 2.5`, or one number if the lowest and the highest are the same to one decimal."""
    ordered = sorted(values)
    lowest = f"{ordered[0]:.1f}"
    highest = f"{ordered[-1]:.1f}"
    return lowest if lowest == highest else f"{lowest} to {highest}"


def _time_span(times: Iterable[float]) -> str:
    return f"from {_range_of(times)} s"


def _span_of_windows(probes: Iterable[ProbeResult]) -> str:
    return _time_span(time for probe in probes for time in probe.window or ())


def _was_or_were(subjects: list[str]) -> str:
    return "was" if len(subjects) == 1 else "were"


def _wave_probes(result: Result) -> dict[str, ProbeResult]:
    """Return the results of the wave probes, without those of sensors below the surface."""
    names = {probe.name for probe in result.tank.probes}
    return {name: probe for name, probe in result.probes.items() if name in names}


def _probes_with_waves(result: Result) -> dict[str, ProbeResult]:
    return {name: probe for name, probe in result.probes.items() if probe.window and probe.waves}


def _describe_record(result: Result) -> _Sentences:
    record = result.provenance["record"]
    probes = _wave_probes(result)
    sensors = [format_count(len(probes), "wave probe")] if probes else []
    for kind, names in _names_by_text((name, channel.kind) for name, channel in result.channels.items()).items():
        sensors.append(f"{format_count(len(names), f'{kind} channel')} ({join_names(names)})")
    verb = "simulated" if record["simulated"] else "recorded"
    with_sensors = f" with {join_names(sensors)}," if sensors else ""
    timing = f"at {record['rate']:.6g} Hz for {record['samples'] / record['rate']:.0f} s"
    in_water = f", in {result.tank.depth:g} m of water" if result.tank.has_depth else ""
    yield f"The run was {verb}{with_sensors} {timing}{in_water}."
    if probes:
        positions = [f"{probe.x:g} m ({name})" for name, probe in probes.items()]
        yield f"The probes stood at x = {join_names(positions, most=16)}."
    calibrations = ((name, calibration["method"]) for name, calibration in result.provenance["calibration"].items())
    for method, names in _names_by_text(calibrations).items():
        yield f"The voltages of {join_names(names)} were converted to elevations with this calibration: {method}."
    for name, factor in result.provenance["factors"].items():
        yield f"The values of {name} were multiplied by {factor:g}, to correct its calibration."
    as_kind = f", as {_KINDS[result.kind]}" if result.kind in _KINDS else ""
    yield f"The record was analysed with {result.provenance['software']}{as_kind}."
    if result.reference and result.reference.undisturbed_height:
        statement = (
            "The undisturbed wave was measured in a run without the model, and is the reference for its responses"
        )
        yield _cite(statement, "IEC, 2018")
    if result.full_scale:
        about = result.full_scale.provenance
        water = f"water of {about['sea_density']:g} kg/m³"
        yield f"Values at full scale follow from Froude's law, for a scale of 1:{about['scale']:g} and {water}."
    left_out = [name for name, probe in probes.items() if not probe.window]
    if left_out and result.kind in ("regular", "irregular", "burst"):
        yield f"{join_names(left_out)} could not be used, and {_was_or_were(left_out)} left out."


def _describe_cleaning(result: Result) -> _Sentences:
    repaired = sum(probe.repaired for probe in result.probes.values())
    lost = sum(probe.lost for probe in result.probes.values())
    if repaired or lost:
        faulty = format_count(repaired + lost, "faulty sample")
        yield f"The probes had {faulty}: {repaired} repaired by interpolation, {lost} left out."
    for overruling in overrulings_of(result):
        span = overruling.span
        when = f"from {span[0]:g} to {span[1]:g} s" if span else "throughout"
        yield f"Probe {overruling.probe} was judged by hand to be {overruling.verdict} {when}."
    yield from (notice.message for notice in result.warnings if notice.code == "channel_repaired")
    codes = {notice.code for notice in result.warnings}
    yield from (sentence for code, sentence in _CORRECTIONS.items() if code in codes)

    settings = result.provenance["settings"]
    cutoffs = {"low-pass": settings["lowpass"], "high-pass": settings["highpass"]}
    filters = [f"{kind} at {cutoff:g} Hz" for kind, cutoff in cutoffs.items() if cutoff]
    filtered = ["the probes"] if _wave_probes(result) else []
    filtered += [
        name for name, channel in result.channels.items() if channel.plot_data and not channel.surface_spectrum
    ]
    if filters and filtered:
        signals = join_names(filtered, most=16)
        yield f"The signals of {signals} were filtered without a shift of phase ({join_names(filters)})."
    rate = result.provenance["analysed_rate"]
    if rate != result.provenance["record"]["rate"]:
        yield f"The probes' signals were resampled to {rate:.6g} Hz through an anti-aliasing filter."
    if despiked := [name for name, channel in result.channels.items() if channel.spikes]:
        statement = f"Spikes in {join_names(despiked)} were found by phase-space thresholding"
        yield _cite(statement, "Goring and Nikora, 2002")


def _describe_deployment(result: Result) -> _Sentences:
    windows = [row.window for row in result.windows]
    if len(windows) <= 4:
        spans = join_names(map(_time_span, windows))
    else:
        spans = f"{_time_span([windows[0][0], windows[-1][1]])} in all"
    yield f"The sensors below the surface were analysed in {len(windows)} separate windows, {spans}."
    yield "Their traces and spectra are those of the window with the highest waves."


def _describe_gates(result: Result, probes: dict[str, ProbeResult]) -> _Sentences:
    yield f"A gate was chosen automatically for each burst at each probe, {_span_of_windows(probes.values())} in all."
    if result.bursts[0].period:
        yield "To gate each burst and its echoes, linear theory carried them back to where the burst was shortest."
        if not result.provenance["settings"]["band"]:
            yield f"Kr and Kt leave out the motion below {MIN_FREQUENCY_RATIO:g} times the peak frequency."


def _describe_windows(result: Result) -> _Sentences:
    probes = _probes_with_waves(result)
    given_window = result.provenance["settings"]["window"]
    if given_window and (result.bursts or result.windows):
        yield f"The analysis was limited by hand to the time {_time_span(given_window)}."
    if result.windows:
        yield from _describe_deployment(result)
        probes = {name: probe for name, probe in probes.items() if name not in result.channels}
    if result.bursts and probes:
        yield from _describe_gates(result, probes)
        return

    def how_chosen(name: str) -> str:
        by_hand = probes[name].window_method == WINDOW_GIVEN or (given_window and name in result.channels)
        return "set by hand" if by_hand else "chosen automatically"

    for how, names in _names_by_text((name, how_chosen(name)) for name in probes).items():
        names_by_span = _names_by_text((name, _span_of_windows([probes[name]])) for name in names)
        if len(names_by_span) > 3:
            spans = [f"one for each probe, {_span_of_windows(probes[name] for name in names)} in all"]
        else:
            spans = [
                span if len(sharing) == len(probes) else f"{span} at {join_names(sharing)}"
                for span, sharing in names_by_span.items()
            ]
        yield f"The analysis window was {how}: {'; '.join(spans)}."


def _describe_waves(result: Result) -> _Sentences:
    probes = _probes_with_waves(result).values()
    if not probes:
        return
    crossing = result.provenance["settings"]["crossing"]
    definition = "from trough to trough" if result.bursts else f"by zero {crossing}-crossings"
    if cutoffs := [probe.lowpass for probe in probes if probe.lowpass]:
        smoothed_probes = format_count(len(cutoffs), "probe")
        definition += f", after noise above {_range_of(cutoffs)} Hz had been filtered out at {smoothed_probes}"
    yield f"Individual waves were defined {definition}."
    if not any(probe.spectrum for probe in probes):
        return
    statement = "Each spectrum of the elevation was estimated"
    if result.sea and result.sea.repeats:
        yield f"{statement} over {format_count(result.sea.repeats, 'whole repeat')} of the signal."
    else:
        yield _cite(f"{statement} by averaging the periodograms of overlapping segments", "Welch, 1967")


def _subject_of(row: ResultRow) -> str:
    noun = _NOUNS.get(row.name) or in_sentence(row.label)
    if row.of_a_channel:
        return f"the {noun} of {row.of}"
    return f"the {noun}" if row.of == "power" else f"the {noun} ({row.of})"


def _values_by_subject(result: Result) -> dict[str, Measured]:
    """Return the values to describe, each by the words that name it in a sentence."""
    values = {}
    for name in _DESCRIBED_VALUES:
        if value := getattr(result, name):
            label = label_of(result.kind, name)
            values[label if name in ("kr", "kt") else f"the {in_sentence(label)}"] = value
    for row in part_rows(result):
        if row.of_a_channel and row.name in STATISTICS:
            continue
        # The value of a lone sensor may also be one of the run's main values.
        if row.value and not any(row.value is value for value in values.values()):
            values[_subject_of(row)] = row.value
    return values


def _describe_method(subjects: list[str], method: str) -> _CitingSentence:
    """Quote a method. The works that it names only by a term are cited after it."""
    cited_in_full = [work for work in REFERENCES if work in method]
    cited_by_term = [work for term, works in _WORKS_BY_TERM.items() if term in method for work in works]
    citations = f" ({'; '.join(cited_by_term)})" if cited_by_term else ""
    subject = join_names(subjects, most=20)
    text = f"{subject} {_was_or_were(subjects)} obtained as follows: {method.rstrip('.')}{citations}."
    return _CitingSentence(text[0].upper() + text[1:], cited_in_full + cited_by_term)


def _describe_values(result: Result) -> _Sentences:
    values = _values_by_subject(result)
    if not values:
        if not any(channel.maximum for channel in result.channels.values()):
            yield "No value could be measured."
        return
    if len(result.tank.probes) > 1 and any("wavenumber" in value.budget for value in values.values()):
        yield (
            "The waves were fitted to the probes' Fourier amplitudes by least squares, together with the wavenumber "
            "and each probe's gain and position. Theory and the stated set-up gave the priors of those parameters."
        )
    for method, subjects in _names_by_text((subject, value.method) for subject, value in values.items()).items():
        yield _describe_method(subjects, method)
    yield from _describe_uncertainty(result, list(values.values()))


def _describe_uncertainty(result: Result, values: list[Measured]) -> _Sentences:
    statement = "Uncertainties are half-widths of 95 % intervals, found by linear propagation of the errors"
    yield _cite(statement, "JCGM, 2008")
    if main := {source for value in values for source in main_sources(value)}:
        phrases = [words for source, words in _ERROR_SOURCES.items() if source in main]
        phrases += [f"the {source}" for source in sorted(main - _ERROR_SOURCES.keys())]
        yield f"They come mainly from {join_names(phrases, most=30)}."

    stated = result.tank.uncertainty
    assumptions = {
        "gain": f"{100 * stated.gain:g} % for a gain",
        "position": f"{1000 * stated.position:g} mm for a position",
        "depth": f"{1000 * stated.depth:g} mm for the depth",
    }
    calibrations = result.provenance["calibration"].values()
    if calibrations and all(calibration["calibrations"] for calibration in calibrations):
        assumptions["gain"] = "those of the calibrations for the gains"
    sources = {source for value in values for source in value.budget}
    used = [words for source, words in assumptions.items() if source in sources]
    if used and result.tank.probes:
        yield f"The uncertainties of the probes' set-up were taken as {join_names(used)}."


def _describe_peaks(result: Result) -> _Sentences:
    rates = ((name, f"{channel.rate:.6g}") for name, channel in result.channels.items() if channel.rate)
    for rate, names in _names_by_text(rates).items():
        yield f"The extremes of {join_names(names, most=16)} are those of the samples at {rate} Hz."
    channels = {name: channel for name, channel in channels_with_peaks(result).items() if channel.peak_count}
    if not channels:
        return
    yield (
        "A peak was taken as the highest sample of an event that stood clear of the noise, above the static level. "
        "Ringing and a second hump were counted with their impact, and no narrow load was treated as a spike."
    )
    if no_calm := [name for name, channel in channels.items() if not channel.static]:
        yield f"With no calm start, the static level of {join_names(no_calm, most=16)} was estimated from the signal."
    if counts := [channel.waves for channel in channels.values() if channel.waves and channel.peak_2pc]:
        has_250 = any(channel.peak_250 for channel in channels.values())
        peaks = "The 2 % peak and the mean of the highest 1/250 refer" if has_250 else "The 2 % peak refers"
        statement = f"{peaks} to {max(counts)} waves, with a sampling error from a Weibull tail and the bootstrap"
        yield _cite(statement, "Efron, 1979")
    if any(channel.equivalent_range and channel.kind in ("force", "moment") for channel in channels.values()):
        slope = (result.tank.loads or LoadSettings()).fatigue_slope
        statement = f"The equivalent range is for one cycle in each wave and a slope of {slope:g}, by rainflow counting"
        yield _cite(statement, "ASTM E1049")
    if saturated := [name for name, channel in channels.items() if "maximum" in channel.lower_bounds]:
        yield f"{join_names(saturated)} {_was_or_were(saturated)} saturated, so the highest peaks are lower bounds."


def _describe_theory(result: Result) -> _Sentences:
    model = full_solution(result.theory)
    if result.theory and model and result.tank.structure:
        solver = "a panel method" if full_model_name(result.theory.models) == "panels" else "matched eigenfunctions"
        caveat = "" if model.valid else ", although the waves were outside its range"
        yield f"The results were compared with linear potential theory, solved by {solver}{caveat}."


def methods_and_references(result: Result) -> list[str]:
    """Return the paragraph of methods, followed by the full reference of each work that it cites."""
    parts = (
        _describe_record,
        _describe_cleaning,
        _describe_windows,
        _describe_waves,
        _describe_values,
        _describe_peaks,
        _describe_theory,
    )
    texts = []
    works = set()
    for describe in parts:
        for sentence in describe(result):
            if isinstance(sentence, str):
                texts.append(sentence)
            else:
                texts.append(sentence.text)
                works.update(sentence.works)
    return [" ".join(texts), *(REFERENCES[work] for work in sorted(works))]


def describe_methods(result: Result) -> str:
    """Describe what was done to a run, as a paragraph for a paper.

    Read the text before you use it, and check each reference against the original.

    Parameters
    ----------
    result : Result
        What `analyse` returned.

    Returns
    -------
    str
        One paragraph, then an empty line, and then a line for each work that the paragraph cites.

    Examples
    --------
    >>> print(describe_methods(analyse("run.csv")))
    The run was recorded with 5 wave probes, at 40 Hz for 25 s, in 0.6 m of water. ...
    """
    if not isinstance(result, Result):
        raise InputError(f"A {type(result).__name__} has no paragraph of methods. Give the Result of `analyse`.")
    paragraph, *references = methods_and_references(result)
    return "\n".join([paragraph, "", *references]).strip()
