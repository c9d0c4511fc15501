"""The works that a paragraph of methods may cite, by their authors and year as it names them.

What was done to a run, as a paragraph for a paper. It is made only from what the Result records.
"""

import re
from collections.abc import Iterable, Iterator

from ...plumbing import InputError, format_count, join_names
from ..prediction import full_model_name
from ..probes.statistics import ProbeResult
from ..probes.traces import WINDOW_GIVEN
from ..results.result import Result
from ..results.tables import ResultRow, part_rows
from ..signal.uncertainty import Measured
from ..transient.gating import MIN_FREQUENCY_RATIO
from .tables.summary import label_of

_COASTAL = "International Conference on Coastal Engineering"
REFERENCES = {
    ("Baldock and Simmonds", 1999): (
        "Baldock, T. E. and Simmonds, D. J. (1999). Separation of incident and reflected waves over sloping "
        "bathymetry. Coastal Engineering 38, 167–176."
    ),
    ("Goda and Suzuki", 1976): (
        "Goda, Y. and Suzuki, Y. (1976). Estimation of incident and reflected waves in random wave experiments. "
        f"Proceedings of the 15th {_COASTAL}, 828–845."
    ),
    ("Goring and Nikora", 2002): (
        "Goring, D. G. and Nikora, V. I. (2002). Despiking acoustic Doppler velocimeter data. Journal of Hydraulic "
        "Engineering 128, 117–126."
    ),
    ("Guza and others", 1984): (
        "Guza, R. T., Thornton, E. B. and Holman, R. A. (1984). Swash on steep and shallow beaches. Proceedings of "
        f"the 19th {_COASTAL}, 708–723."
    ),
    ("Hashimoto and Kobune", 1988): (
        "Hashimoto, N. and Kobune, K. (1988). Directional spectrum estimation from a Bayesian approach. Proceedings "
        f"of the 21st {_COASTAL}, 62–76."
    ),
    ("JCGM", 2008): (
        "JCGM (2008). Evaluation of measurement data: guide to the expression of uncertainty in measurement. "
        "JCGM 100:2008."
    ),
    ("Kirby and Chen", 1989): (
        "Kirby, J. T. and Chen, T.-M. (1989). Surface waves on vertically sheared flows: approximate dispersion "
        "relations. Journal of Geophysical Research 94, 1013–1027."
    ),
    ("Mansard and Funke", 1980): (
        "Mansard, E. P. D. and Funke, E. R. (1980). The measurement of incident and reflected spectra using a least "
        f"squares method. Proceedings of the 17th {_COASTAL}, 154–172."
    ),
    ("Rienecker and Fenton", 1981): (
        "Rienecker, M. M. and Fenton, J. D. (1981). A Fourier approximation method for steady water waves. Journal "
        "of Fluid Mechanics 104, 119–137."
    ),
    ("Sharma and Dean", 1981): (
        "Sharma, J. N. and Dean, R. G. (1981). Second-order directional seas and associated wave forces. Society of "
        "Petroleum Engineers Journal 21, 129–140."
    ),
    ("Tadjbakhsh and Keller", 1960): (
        "Tadjbakhsh, I. and Keller, J. B. (1960). Standing surface waves of finite amplitude. Journal of Fluid "
        "Mechanics 8, 442–451."
    ),
    ("Welch", 1967): (
        "Welch, P. D. (1967). The use of fast Fourier transform for the estimation of power spectra. IEEE "
        "Transactions on Audio and Electroacoustics 15, 70–73."
    ),
    ("Wilson", 2018): "Wilson (2018). MSc thesis, Dalhousie University.",
    ("Zelt and Skjelbreia", 1992): (
        "Zelt, J. A. and Skjelbreia, J. E. (1992). Estimating incident and reflected wave fields using an arbitrary "
        f"number of wave gauges. Proceedings of the 23rd {_COASTAL}, 777–789."
    ),
}


# How a method's description names its authors, and how a paper does.
_CITED = {
    r"(Goda)-(Suzuki) separation": r"separation (\1 and \2, 1976)",
    r"(Mansard)-(Funke) separation": r"separation (\1 and \2, 1980)",
    r"(Zelt)-(Skjelbreia) separation": r"separation (\1 and \2, 1992)",
    r"steep-wave theory": "steep-wave theory (Rienecker and Fenton, 1981; Tadjbakhsh and Keller, 1960)",
    r"those of second-order theory": "those of second-order theory (Sharma and Dean, 1981)",
    r"Bayesian directional spectrum": "Bayesian directional spectrum (Hashimoto and Kobune, 1988)",
}
_KINDS = {"regular": "regular waves", "irregular": "irregular waves", "burst": "bursts of waves"}
_KINDS |= {"decay": "a free decay", "forced": "a forced motion"}
# The words for each name that a budget can have.
_SOURCES = {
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
# A source is named if it has this share of some value's variance.
_MAIN_SOURCE = 0.05
_IN_A_SENTENCE = {
    "mean_by_momentum": "predicted mean",
    "capture_ratio": "capture width ratio",
    "unaccounted": "share of other losses",
}
_DESCRIBED = ("period", "incident_height", "kr", "kt", "celerity", "wavelength", "direction", "spread")


def _alike(pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    """The names that share each text."""
    found: dict[str, list[str]] = {}
    for name, text in pairs:
        found.setdefault(text, []).append(name)
    return found


def _span(values: Iterable[float], places: int) -> str:
    ends = sorted(values)
    return " to ".join(dict.fromkeys(f"{ends[at]:.{places}f}" for at in (0, -1)))


def _record(result: Result) -> Iterator[str]:
    about, tank = result.provenance["record"], result.tank
    probes = {name: probe for name, probe in result.probes.items() if any(name == own.name for own in tank.probes)}
    kinds = _alike((name, own.kind) for name, own in result.channels.items())
    sensors = [format_count(len(probes), "wave probe")] * bool(probes)
    sensors += [f"{format_count(len(names), f'{kind} channel')} ({join_names(names)})" for kind, names in kinds.items()]
    made, depth = "simulated" if about["simulated"] else "recorded", f", in {tank.depth:g} m of water" * tank.has_depth
    timing = f"at {about['rate']:.6g} Hz for {about['samples'] / about['rate']:.0f} s"
    yield f"The run was {made}{f' with {join_names(sensors)},' * bool(sensors)} {timing}{depth}."
    if probes:
        yield f"The probes stood at x = {join_names((f'{p.x:g} m ({name})' for name, p in probes.items()), most=16)}."
    for method, names in _alike(
        (name, own["method"]) for name, own in result.provenance["calibration"].items()
    ).items():
        yield f"The voltages of {join_names(names)} were converted to elevations with this calibration: {method}."
    kind = f", as {_KINDS[result.kind]}" if result.kind in _KINDS else ""
    yield f"The record was analysed with {result.provenance['software']}{kind}."
    if left_out := [
        name for name, probe in probes.items() if not probe.window and result.kind in ("regular", "irregular", "burst")
    ]:
        yield f"{join_names(left_out)} could not be used, and {'were' if left_out[1:] else 'was'} left out."


def _cleaning(result: Result) -> Iterator[str]:
    settings, codes = result.provenance["settings"], {notice.code for notice in result.warnings}
    repaired, lost = (sum(getattr(probe, key) for probe in result.probes.values()) for key in ("repaired", "lost"))
    if repaired or lost:
        faulty = format_count(repaired + lost, "faulty sample")
        yield f"The probes had {faulty}: {repaired} repaired by interpolation, {lost} left out."
    yield from (notice.message for notice in result.warnings if notice.code == "channel_repaired")
    removed = {"mains_hum": "Mains hum was filtered out.", "drift": "A linear drift of the mean level was removed."}
    removed["level_jump"] = "A jump in one probe's zero was removed."
    yield from (sentence for code, sentence in removed.items() if code in codes)
    cuts = [f"{key[:-4]}-pass at {settings[key]:g} Hz" for key in ("lowpass", "highpass") if settings[key]]
    filtered = ["the probes"] * any(probe.name in result.probes for probe in result.tank.probes)
    filtered += [name for name, channel in result.channels.items() if channel._drawn and not channel._cut]
    if cuts and filtered:
        yield f"The signals of {join_names(filtered, most=16)} were filtered without a shift of phase ({join_names(cuts)})."
    if (rate := result.provenance["analysed_rate"]) != result.provenance["record"]["rate"]:
        yield f"The probes' signals were resampled to {rate:.6g} Hz through an anti-aliasing filter."
    if cleaned := [name for name, channel in result.channels.items() if channel.spikes]:
        yield f"Spikes in {join_names(cleaned)} were found by the method of Goring and Nikora (2002)."


def _used(result: Result) -> dict[str, ProbeResult]:
    return {name: probe for name, probe in result.probes.items() if probe.window and probe.waves}


def _from_to(times: Iterable[float]) -> str:
    return f"from {_span(times, 1)} s"


def _windows(result: Result) -> Iterator[str]:
    used, given = _used(result), result.provenance["settings"]["window"]
    if given and (result.bursts or result.windows):
        yield f"The analysis was limited by hand to the time {_from_to(given)}."
    if result.windows:
        each = [row.window for row in result.windows]
        spans = join_names(map(_from_to, each)) if len(each) <= 4 else f"{_from_to((each[0][0], each[-1][1]))} in all"
        yield f"The sensors below the surface were analysed in {len(each)} separate windows, {spans}."
        yield "Their traces and spectra are those of the window with the highest waves."
        used = {name: probe for name, probe in used.items() if name not in result.channels}
    if result.bursts and used:
        times = _from_to(time for probe in used.values() for time in probe.window or ())
        yield f"A gate was chosen automatically for each burst at each probe, {times} in all."
        if result.bursts[0].period:
            yield "To gate each burst and its echoes, linear theory carried them back to where the burst was shortest."
            if not result.provenance["settings"]["band"]:
                yield f"Kr and Kt leave out the motion below {MIN_FREQUENCY_RATIO:g} times the peak frequency."
        return
    by_hand = {
        name for name, p in used.items() if p.window_method == WINDOW_GIVEN or (given and name in result.channels)
    }
    ways = ((name, "set by hand" if name in by_hand else "chosen automatically") for name in used)
    for how, names in _alike(ways).items():
        windows = _alike((name, _from_to(used[name].window or ())) for name in names)
        spans = [span + f" at {join_names(own)}" * (len(own) < len(used)) for span, own in windows.items()]
        if len(windows) > 3:
            spans = [
                f"one for each probe, {_from_to(time for name in names for time in used[name].window or ())} in all"
            ]
        yield f"The analysis window was {how}: {'; '.join(spans)}."


def _waves(result: Result) -> Iterator[str]:
    if not (used := _used(result)):
        return
    cutoffs = [probe.lowpass for probe in used.values() if probe.lowpass]
    smoothed = (
        f", after noise above {_span(cutoffs, 1)} Hz had been filtered out at {format_count(len(cutoffs), 'probe')}"
        if cutoffs
        else ""
    )
    ends = (
        "from trough to trough" if result.bursts else f"by zero {result.provenance['settings']['crossing']}-crossings"
    )
    yield f"Individual waves were defined {ends}{smoothed}."
    if any(probe.spectrum for probe in used.values()):
        repeats = result.sea and result.sea.repeats
        how = (
            f"over {format_count(repeats, 'whole repeat')} of the signal"
            if repeats
            else "by the method of Welch (1967)"
        )
        yield f"Each spectrum of the elevation was estimated {how}."


def _subject(each: ResultRow) -> str:
    label = _IN_A_SENTENCE.get(each.name) or re.sub(r"^[A-Z](?=[a-z]{2})", lambda first: first[0].lower(), each.label)
    if each.of_a_channel:
        return f"the {label} of {each.of}"
    return f"the {label}" if each.of == "power" else f"the {label} ({each.of})"


def _values(result: Result) -> Iterator[str]:
    own = {label_of(result.kind, name): value for name in _DESCRIBED if (value := getattr(result, name))}
    own = {
        label if label.startswith("K") else f"the {label[0].lower()}{label[1:]}": value for label, value in own.items()
    }
    for each in (each for each in part_rows(result) if each.value):
        if not any(each.value is value for value in own.values()):  # a lone sensor's own may be the headline
            own[_subject(each)] = each.value
    if len(result.tank.probes) > 1 and any("wavenumber" in value.budget for value in own.values()):
        yield (
            "The waves were fitted to the probes' Fourier amplitudes by least squares, together with the wavenumber "
            "and each probe's gain and position. Theory and the stated set-up gave the priors of those parameters."
        )
    for method, labels in _alike((label, value.method) for label, value in own.items()).items():
        subject = f"{join_names(labels, most=20)} {'were' if labels[1:] else 'was'}"
        yield f"{subject[0].upper()}{subject[1:]} obtained as follows: {method.rstrip('.')}."
    yield from _uncertainty(result, list(own.values()))


def _main_sources(values: list[Measured]) -> list[str]:
    """Return the words for the sources of error that matter to any of these values."""
    main = set[str]()
    for value in values:
        main |= {name for name, size in value.budget.items() if size**2 > _MAIN_SOURCE * value.u95**2}
    unknown = [f"the {name}" for name in sorted(main - _SOURCES.keys())]
    return [words for name, words in _SOURCES.items() if name in main] + unknown


def _uncertainty(result: Result, values: list[Measured]) -> Iterator[str]:
    if not values:
        yield "No value could be measured."
        return
    yield "Uncertainties are half-widths of 95 % intervals, found by linear propagation of the errors (JCGM, 2008)."
    if main := _main_sources(values):
        yield f"They come mainly from {join_names(main, most=30)}."
    known = result.tank.uncertainty
    sources = {name for value in values for name in value.budget}
    by_curves = result.provenance["calibration"] and all(
        own["calibrations"] for own in result.provenance["calibration"].values()
    )
    gain = "those of the calibrations for the gains" if by_curves else f"{100 * known.gain:g} % for a gain"
    assumed = {
        "gain": gain,
        "position": f"{1000 * known.position:g} mm for a position",
        "depth": f"{1000 * known.depth:g} mm for the depth",
    }
    if used := [words for name, words in assumed.items() if name in sources and result.tank.probes]:
        yield f"The uncertainties of the probes' set-up were taken as {join_names(used)}."


def _theory(result: Result) -> Iterator[str]:
    if (
        result.theory
        and result.tank.structure
        and (name := full_model_name(result.theory.models)) in result.theory.models
    ):
        how = "a panel method" if name == "panels" else "matched eigenfunctions"
        valid = "" if result.theory.models[name].valid else ", although the waves were outside its range"
        yield f"The results were compared with linear potential theory, solved by {how}{valid}."


_PARTS = _record, _cleaning, _windows, _waves, _values, _theory


def describe_methods(result: Result) -> str:
    """One paragraph, then an empty line, and then a line for each work that it cites."""
    if not isinstance(result, Result):
        raise InputError(f"A {type(result).__name__} has no paragraph of methods. Give the Result of `analyse`.")
    text = " ".join(sentence for part in _PARTS for sentence in part(result))
    for named, cited in _CITED.items():
        text = re.sub(named, cited, text)
    cited = [work for (authors, year), work in sorted(REFERENCES.items()) if re.search(rf"{authors},? \(?{year}", text)]
    return "\n".join([text, "", *cited]).strip()
