"""Diffraction round the tips of a thin breakwater (Sommerfeld, 1896; Penney and Price, 1952).

Take a barrier on x = 0, y < 0, polar coordinates r and β about its tip, and the incident wave I in the direction θ.
With the complex Fresnel integral Φ, which rises from 0 to 1, and with s = 2√(kr/π), the elevation is

    η = T I + (1 - T) Φ(s sin((β - θ)/2)) I + R Φ(-s cos((β + θ)/2)) I'

I' is the mirror image of I in the barrier. R and T are the reflection and the transmission of the cross-section. This
is exact for R = 1 and T = 0. For a gap or a detached barrier, the solutions of the two tips are added. Kd is |η|, and
for a sea its root mean square over frequencies and directions. Amplitudes multiply exp(-iωt).
"""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats, Values
from ...waves.dispersion import wavenumber
from ...waves.spectra import jonswap, spreading
from ..obstacle import Breakwater, Obstacle
from ..predictions import Case, Prediction
from ..scattering import scatter

# Adding two tips is valid for a gap, and for a detached barrier, of at least this many wavelengths.
MIN_GAP_WAVELENGTHS = 0.25
MIN_BARRIER_WAVELENGTHS = 1.0
MAX_DIRECTION_DEGREES = 60
RANGE = (
    "small waves on a level bed, far from the basin's walls, within 60° of head on; a gap of over a quarter of a "
    "wavelength, or a detached barrier of over one"
)
# A sea is a sum of this many waves. A map, which has more than `_MAX_EXACT_PLACES` places, uses fewer.
_SEA_COMPONENTS = 1597
_MAP_COMPONENTS = 987
_MAX_EXACT_PLACES = 2000
# A map is computed in single precision, with the Fresnel integral from a table of this many values.
_TABLE_SIZE = 1 << 15


def _tip_wave(sigma: Floats) -> Complexes:
    """Return Φ(-σ) exp(-iπσ²/2) for σ of zero or more. It is the amplitude of the tip's wave, and changes slowly."""
    # scipy is slow to import.
    from scipy.special import wofz

    return wofz((1 + 1j) * np.sqrt(np.pi) / 2 * sigma) / 2


@cache
def _tip_wave_table() -> Complexes:
    """Return `_tip_wave` at even steps of σ/(1 + σ) from 0 to 1."""
    fraction = np.arange(_TABLE_SIZE) / _TABLE_SIZE
    return np.append(_tip_wave(fraction / (1 - fraction)), 0).astype(np.complex64)


def _phasor(angle: Floats) -> Complexes:
    """Return exp(i angle). In single precision, this is many times quicker than the complex exponential."""
    phasor = np.empty(angle.shape, np.result_type(angle, np.complex64))
    phasor.real = np.cos(angle)
    phasor.imag = np.sin(angle)
    return phasor


def _diffracted(sigma: Floats, plane_wave: Complexes, tip_phasor: Complexes) -> Complexes:
    """Return Φ(σ) times a plane wave. In the shadow, where σ is negative, only the tip's wave is left."""
    magnitude = np.abs(sigma)
    if sigma.dtype == np.float32:
        rows = (_TABLE_SIZE * magnitude / (1 + magnitude) + 0.5).astype(np.int32)
        from_tip = _tip_wave_table()[rows]
    else:
        from_tip = _tip_wave(magnitude)
    from_tip *= tip_phasor
    return np.where(sigma > 0, plane_wave - from_tip, from_tip)


class _Tip(NamedTuple):
    """A tip at `y`, and the places as it sees them: their distance r, √r sin(β/2) and √r cos(β/2).

    `side` is 1 if its barrier lies towards lower y, and -1 for the mirror image of that.
    """

    y: float
    side: int
    distance: Floats
    root_sine: Floats
    root_cosine: Floats


class DiffractionField:
    """The places (x, y) round a breakwater, prepared so that the elevation of many waves is found quickly."""

    def __init__(self, breakwater: Breakwater, x: Floats, y: Floats) -> None:
        self._is_gap = breakwater.gap
        self._x = x - breakwater.x
        self._y = y
        sides = (1, -1) if breakwater.gap else (-1, 1)
        self._tips = [
            self._tip(end, side) for end, side in zip(breakwater.ends, sides, strict=True) if np.isfinite(end)
        ]

    def _tip(self, tip_y: float, side: int) -> _Tip:
        angle = np.arctan2(side * (self._y - tip_y), self._x)
        # β runs from -90° on the lee face to 270° on the front face.
        half_beta = np.where(angle < -np.pi / 2, angle + 2 * np.pi, angle) / 2
        distance = np.hypot(self._x, self._y - tip_y)
        root = np.sqrt(distance)
        return _Tip(tip_y, side, distance, root * np.sin(half_beta), root * np.cos(half_beta))

    def elevation(self, k: float, direction: float, reflection: complex, transmission: complex) -> Complexes:
        """Return the complex elevation at each place, for a wave of unit amplitude in a `direction` (rad)."""
        # Python's own floats keep the arrays of a map in single precision.
        kx = float(k * np.cos(direction))
        ky = float(k * np.sin(direction))
        along_y = _phasor(ky * self._y)
        along_x = _phasor(kx * self._x)
        incident = along_x * along_y
        mirrored = along_x.conj() * along_y
        # The two tips of a gap both hold the open water. Those of a detached barrier both hold an endless barrier.
        if self._is_gap:
            shared = incident
        else:
            shared = np.where(self._x >= 0, transmission * incident, incident + reflection * mirrored)
        total = (1 - len(self._tips)) * shared
        for tip in self._tips:
            sine = float(2 * np.sqrt(k / np.pi) * np.sin(tip.side * direction / 2))
            cosine = float(2 * np.sqrt(k / np.pi) * np.cos(tip.side * direction / 2))
            tip_phasor = _phasor(float(k) * tip.distance + ky * float(tip.y))
            incident_sigma = tip.root_sine * cosine - tip.root_cosine * sine
            total += transmission * incident + (1 - transmission) * _diffracted(incident_sigma, incident, tip_phasor)
            if reflection:
                mirrored_sigma = tip.root_sine * sine - tip.root_cosine * cosine
                total += reflection * _diffracted(mirrored_sigma, mirrored, tip_phasor)
        return total


def _quantiles(probabilities: Floats, values: Floats, density: Floats) -> Floats:
    """Return the quantiles of a distribution whose `density` is given at evenly spaced `values`."""
    cumulative = (np.cumsum(density) - density / 2) / density.sum()
    return np.interp(probabilities, cumulative, values)


def _sea_components(case: Case, count: int) -> tuple[Floats, Floats]:
    """Return frequencies (Hz) and directions (rad) that each stand for an equal part of a sea's variance.

    They lie on a lattice with the golden ratio, which covers both evenly with few waves.
    """
    waves = case.waves
    probabilities = (np.arange(count) + 0.5) / count
    band = np.linspace(0.5, 3, 1001) / case.period
    frequencies = _quantiles(probabilities, band, jonswap(band, 1.0, case.period, waves.gamma))
    if waves.spreading is None:
        return frequencies, np.full(count, np.radians(waves.direction))
    angles = np.linspace(-89.99, 89.99, 3601)
    lattice_order = np.argsort(np.argsort(np.arange(count) * (np.sqrt(5) - 1) / 2 % 1))
    directions = _quantiles(probabilities[lattice_order], angles, spreading(angles, waves.direction, waves.spreading))
    return frequencies, np.radians(directions)


def section_coefficients(breakwater: Breakwater, depth: float, frequency: Floats, gravity: float) -> Complexes:
    """Return a row of the complex R and T for each `frequency` (Hz), with their phases at the breakwater's centre.

    A box is solved for head-on waves at up to 30 frequencies, and interpolated between them.
    """
    if not breakwater.draft:
        return np.tile([breakwater.reflection + 0j, breakwater.transmission], (frequency.size, 1))
    box = Obstacle.barrier(depth, breakwater.draft, breakwater.length)
    far_x = breakwater.length + 15 * depth
    nodes = np.unique(np.linspace(frequency.min(), frequency.max(), 30))
    reflections = []
    transmissions = []
    for node in nodes.tolist():
        incident_behind = np.exp(1j * wavenumber(2 * np.pi * node, depth, gravity=gravity) * far_x)
        in_front, behind = scatter(box, 1 / node, gravity=gravity).elevation([-far_x, far_x])
        reflections.append((in_front - 1 / incident_behind) / incident_behind)
        transmissions.append(behind / incident_behind)
    columns = [np.interp(frequency, nodes, reflections), np.interp(frequency, nodes, transmissions)]
    return np.stack(columns, axis=1, dtype=complex)


def _diffraction_coefficient(case: Case, breakwater: Breakwater, x: Values, y: Values) -> Values:
    """Return Kd at the places (x, y)."""
    x, y = np.broadcast_arrays(x, y)
    is_map = x.size > _MAX_EXACT_PLACES
    if case.waves.sea:
        frequencies, directions = _sea_components(case, _MAP_COMPONENTS if is_map else _SEA_COMPONENTS)
    else:
        frequencies = np.array([1 / case.period])
        directions = np.radians([case.waves.direction])
    depth = case.obstacle.depths.behind
    wavenumbers = wavenumber(2 * np.pi * frequencies, depth, gravity=case.gravity)
    coefficients = section_coefficients(breakwater, depth, frequencies, case.gravity).tolist()
    precision = np.float32 if is_map else float
    field = DiffractionField(breakwater, x.astype(precision).ravel(), y.astype(precision).ravel())
    sum_of_squares = np.zeros(x.size)
    for k, direction, (reflection, transmission) in zip(wavenumbers, directions, coefficients, strict=True):
        eta = field.elevation(k, direction, reflection, transmission)
        sum_of_squares += eta.real**2 + eta.imag**2
    return np.sqrt(sum_of_squares / frequencies.size).reshape(x.shape)[()]


def predict(case: Case) -> Prediction | None:
    """Predict Kd round a breakwater. There is no Kt, because the height behind it differs from place to place."""
    breakwater = case.obstacle.coastal
    if not isinstance(breakwater, Breakwater):
        return None
    pattern = partial(_diffraction_coefficient, case, breakwater)
    kd = {}
    if breakwater.probes:
        names, x, y = zip(*breakwater.probes, strict=True)
        kd = dict(zip(names, pattern(x, y).tolist(), strict=True))
    first_end, second_end = breakwater.ends
    wavelengths = (second_end - first_end) * case.k(case.obstacle.depths.behind) / (2 * np.pi)
    valid = (
        case.obstacle.has_level_bed
        and abs(case.waves.direction) <= MAX_DIRECTION_DEGREES
        and wavelengths >= (MIN_GAP_WAVELENGTHS if breakwater.gap else MIN_BARRIER_WAVELENGTHS)
    )
    return Prediction(place="behind", valid=valid, range=RANGE, kd=kd, pattern=pattern)
