"""The waves at one pressure sensor. Each metre of elevation gives a head of Kp = cosh kz/cosh kh metres."""

from dataclasses import dataclass, replace

import numpy as np

from ...plumbing import Floats
from ...tank import Tank
from ...tank.setup.model import AnalysisSettings
from ...theory import celerity
from ..probes.statistics import measure_probe
from ..probes.traces import Trace
from ..response.oscillation import SteadyOscillation, find_steady_oscillation
from ..response.signals import during, gain_factor
from ..results.findings import Findings, withhold
from ..signal.spectra import periodogram
from ..signal.uncertainty import Measured, Uncertain, Unmeasured
from .air import ADD_ATMOSPHERE, MIN_LAKE_AIR_PA, MIN_SEA_AIR_PA, may_be_absolute, pascals_per_metre
from .depth import WaterColumn, measure_depth
from .sensors import SubsurfaceSensor
from .spectrum import SensorSpectrum, apply_transfer, regular_frequency, sensor_spectrum
from .surface import MIN_FELT_SHARE, MIN_FELT_SHARE_IN_BAND, RecoveredSea, recover_sea, too_deep

PRESSURE_VALUES = ("depth", "hm0", "tp")
# What a gauge shows of the waves is either a steady oscillation or a sea.
GaugeWaves = SteadyOscillation | RecoveredSea


@dataclass(frozen=True, eq=False)
class WaveGauge:
    """A pressure in metres of water at its `height` above the bed or, with no height, a probe.

    It `may_have_air` if neither the tank file nor the record says whether the pressure is absolute.
    """

    trace: Trace
    spectrum: SensorSpectrum
    depth: Uncertain
    height: Uncertain | None
    may_have_air: bool = False

    def gain(self, omega: Floats, water: WaterColumn) -> Uncertain:
        """Return what it reads for a metre of elevation, at these angular frequencies."""
        return water.gains(omega, self.height).pressure / gain_factor(self.trace)

    def max_air_pressure(self, tank: Tank) -> float:
        """Return the most air (Pa) that its readings can hold, which is what is left under the deepest trough."""
        return float(self.trace.level.min()) * pascals_per_metre(tank) if self.may_have_air else 0.0

    def air_hint(self, tank: Tank) -> str:
        """Return a remedy for a sensor that seems too deep, if that may be because of the air."""
        return ADD_ATMOSPHERE if self.max_air_pressure(tank) > MIN_LAKE_AIR_PA else ""


def pressure_gauge(
    trace: Trace, sensor: SubsurfaceSensor, tank: Tank, settings: AnalysisSettings
) -> tuple[WaveGauge | None, Findings]:
    """Return a cleaned pressure as a gauge, if its depth can be found, and the findings on that depth."""
    sounding = measure_depth(trace, sensor, sensor.channel.above_bed, tank)
    if isinstance(sounding, Unmeasured):
        return None, withhold(PRESSURE_VALUES, sounding)
    may_have_air = not (sensor.without_air or sounding.checked)
    gauge = WaveGauge(trace, sensor_spectrum(trace, settings.band), sounding.depth, sounding.height, may_have_air)
    return gauge, Findings({"depth": sounding.measured}, {"window": (trace.start, trace.end)}, sounding.warnings)


def find_regular_waves(
    gauge: WaveGauge | None, velocity: Trace | None, settings: AnalysisSettings, tank: Tank
) -> SteadyOscillation | None:
    """Return the waves if they are regular. A pressure at a node shows little of them, so the velocity counts too."""
    peak = gauge.spectrum.peak if gauge else velocity and sensor_spectrum(velocity, settings.band).peak
    if not peak or settings.kind == "irregular":
        return None
    traces = [trace for trace in (gauge and gauge.trace, velocity) if trace]
    if gauge and velocity:
        # Times c/g, the velocity of an incident wave equals its head. Half their difference is then the reflected wave,
        # whose arrival may change the phases of both and hardly their sizes.
        as_head = velocity.level * celerity(1 / peak, gauge.depth.value, gravity=tank.gravity) / tank.gravity
        reflected = replace(gauge.trace, name="the reflected wave", level=(gauge.trace.level - as_head) / 2)
        traces = [gauge.trace, replace(velocity, level=as_head), reflected]
    strongest = max(traces, key=lambda trace: trace.level.std())
    frequency = regular_frequency(strongest, peak) or (peak if settings.kind == "regular" else None)
    window = (strongest.start, strongest.end) if settings.window else None
    return find_steady_oscillation(traces, 1 / frequency, window) if frequency else None


def recover_sea_at(gauge: WaveGauge, water: WaterColumn, settings: AnalysisSettings) -> RecoveredSea | Unmeasured:
    """Return the sea that a gauge shows."""
    gain = gauge.gain(2 * np.pi * gauge.spectrum.frequency, water)
    name = f"Channel {gauge.trace.name}"
    return recover_sea(name, "m", gauge.spectrum, gain, gain.value, settings.band, gauge.air_hint(water.tank))


def _regular_waves(
    gauge: WaveGauge, water: WaterColumn, waves: SteadyOscillation, settings: AnalysisSettings
) -> Findings:
    """Return the values of regular waves, and their surface as a probe would show it."""
    trace = gauge.trace
    period = waves.period.value
    gain = gauge.gain(np.array([2 * np.pi / period]), water)[0]
    if gain.value < (MIN_FELT_SHARE_IN_BAND if settings.band else MIN_FELT_SHARE):
        reason = too_deep(f"Channel {trace.name}", 1 / period, gain.value, gauge.air_hint(water.tank))
        return Findings({"hm0": reason, "tp": waves.period})
    method = f"√8 times the first harmonic {during(waves.window)}, over its pressure factor"
    hm0 = (4 * abs(waves.first_harmonic([trace]).z[0, 0]) / gain).measured("m", method)
    # Only the first harmonic follows linear theory, so only that is taken to the surface.
    level = apply_transfer(trace, np.array([0.4, 0.6, 1.4, 1.6]) / period, np.array([0, 1, 1, 0]) / gain.value)
    probe = measure_probe(
        replace(trace, level=level, calibrated=True),
        periodogram(level, trace.rate),
        waves.window,
        period,
        crossing=settings.crossing,
        regular=True,
        window_method="the longest steady part",
    )
    probe = replace(probe, harmonics=(hm0.value / np.sqrt(8), None, None))
    details = {"band": (0.5 / period, 1.5 / period), "window": waves.window}
    return Findings({"hm0": hm0, "tp": waves.period}, details, probes={trace.name: probe})


def _check_depth(findings: Findings, gauge: WaveGauge, tank: Tank) -> Findings:
    """Return the findings less what the depth does not allow, or what depends on a depth that may be partly air."""
    hm0 = findings.values["hm0"]
    # No sea is as high as the water is deep, and no regular wave has an Hm0 of √2 times that.
    if isinstance(hm0, Measured) and hm0.value > 1.2 * gauge.depth.value:
        cause = f"Channel {gauge.trace.name} would give waves that are higher than the water is deep."
        hm0 = Unmeasured("too_high", f"{cause} Check its unit, and the band.")
        findings = withhold(("hm0", "tp"), hm0)
    # Air that is thinner than at sea lies over lakes and flumes, whose waves are too short to reach ten metres down.
    # So a lower pressure may hold air only if it seems too deep for its waves.
    seems_too_deep = isinstance(hm0, Unmeasured) and hm0.code == "sensor_too_deep"
    if gauge.max_air_pressure(tank) < (MIN_LAKE_AIR_PA if seems_too_deep else MIN_SEA_AIR_PA):
        return findings
    reason = may_be_absolute(gauge.trace.name, float(gauge.trace.level.mean()), tank)
    return findings | withhold(["depth"], reason) if isinstance(hm0, Unmeasured) else withhold(PRESSURE_VALUES, reason)


def measure_pressure(
    gauge: WaveGauge, water: WaterColumn, waves: GaugeWaves | Unmeasured, settings: AnalysisSettings
) -> Findings:
    """Return the values of a pressure's channel."""
    if isinstance(waves, Unmeasured):
        findings = withhold(("hm0", "tp"), waves)
    elif isinstance(waves, SteadyOscillation):
        findings = _regular_waves(gauge, water, waves, settings)
    else:
        hm0 = waves.hm0("spectrum of the pressure, less its noise, taken to the surface by linear theory")
        details = {"band": waves.band, "surface_spectrum": waves.surface}
        probes = {gauge.trace.name: waves.as_probe(gauge.trace, water, settings)}
        findings = Findings({"hm0": hm0, "tp": waves.peak_period()}, details, waves.warnings, probes)
    return _check_depth(findings, gauge, water.tank)


def headline_from_pressure(channel: Findings, name: str, *, regular: bool) -> Findings:
    """Return the run's period and height from the findings of one pressure alone."""
    hm0 = channel.values["hm0"]
    if isinstance(hm0, Unmeasured):
        return withhold(("period", "incident_height"), hm0)
    method = f"{'twice the first harmonic' if regular else 'Hm0'} at {name}, not separated from any reflection"
    values = {
        "period": channel.values["tp"],
        "incident_height": (hm0 / np.sqrt(2) if regular else hm0).measured("m", method),
        "kr": Unmeasured("too_few_probes", "Kr needs a velocity along x at the same place, or two or more probes."),
    }
    return Findings(values, {"kind": "regular" if regular else "irregular"})
