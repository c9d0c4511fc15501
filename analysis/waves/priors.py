"""What is known of the waves in a stretch before the sensors are asked: how long they are, and how well they fit.

The fit has six nonlinear parameters. The first four are relative changes of the wavenumber: at the peak frequency, its
slopes below and above the peak, and a further change for the backward wave alone. The last two are factors on the two
kinds of bound waves that theory gives.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank.setup.geometry import current_at
from ...theory.waves.nonlinear import opposing_wave_shift, wavenumber_range
from ..probes.arrays import wavenumbers
from ..signal.separation import WAVENUMBER_U95
from ..signal.uncertainty import TINY, Z95
from .design_matrix import FORWARD, DesignMatrix
from .directional_spread import DirectionalSpread
from .solvers import WavePath

# These are the places of the nonlinear parameters in an array of parameters.
K_AT_PEAK = 0
K_CHANGES = slice(0, 4)
BOUND_FACTORS = slice(4, 6)
NONLINEAR = slice(0, 6)

# Third-order theory gives the change that steepness makes to a wavenumber to this share (a standard uncertainty).
THIRD_ORDER_ERROR = 0.2
# While Stokes' theory speeds a wave up by less than this share, it is good enough for a prior, and far quicker.
MAX_STOKES_SHIFT = 0.03
# Stokes' theory ends where his second harmonic is this share of the first. The troughs then get a second crest.
MAX_STOKES_HARMONIC = 0.25
# Perturbation theory is not followed beyond this relative change.
MAX_PERTURBATION = 0.1
# A wavenumber that is left to the probes is sought within this share of theory's.
K_SEARCH_RANGE = 0.35
# A wavenumber that is further than about this share from theory's is unusual.
K_USUAL_RANGE = 0.05
# In a sound run, the model of the waves leaves up to about this share of the amplitude unexplained.
USUAL_MISFIT = 0.03
# A smaller reflection hardly changes the results.
NOTABLE_REFLECTION = 0.1
# No flume follows the model more closely than this share of the amplitude. It adds up with each radian of distance.
MIN_MISFIT = 0.001


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior:
    """What the kind of run, and its window, say of the waves at some sensors.

    Attributes
    ----------
    peak, band
        The peak frequency, and the frequencies that the waves are measured over (Hz).
    crest_factor
        The waves' typical amplitude over their root mean square.
    second_harmonic
        A steady train's second harmonic at each sensor.
    bound, spread
        Whether a sea's bound waves are fitted, and the sea's directional spread.
    paths
        The paths by which a burst and its echoes come.
    one_way
        Whether no backward wave is fitted, even if the sensors could tell it apart.
    max_reflection, reflector_x
        A backward wave that is not fitted is at most this share of the forward wave. It comes from this x (m), or else
        from one wavelength away.
    unsettled
        The share by which waves that have not settled may be longer or shorter than they will be.
    description, time_note
        Words for the methods of the results.
    """

    peak: float
    band: tuple[float, float] = (0.0, np.inf)
    crest_factor: float = 2**0.5
    second_harmonic: Complexes | None = field(default=None, repr=False)
    bound: bool = False
    spread: DirectionalSpread | None = None
    paths: Sequence[WavePath] = ()
    one_way: bool = False
    max_reflection: float = 0.0
    reflector_x: float | None = None
    unsettled: float = 0.0
    description: str = ""
    time_note: str = ""


@dataclass(frozen=True, eq=False, kw_only=True)
class Expectation:
    """What theory expects of waves of a given size.

    Attributes
    ----------
    mean, errors
        The prior mean and the standard error of each nonlinear parameter.
    steep_k_changes
        The changes of the wavenumber that the waves would have if they were as nonlinear as their height says.
    limits
        The relative change of the wavenumber may lie anywhere between these two without any fault.
    by_reflection
        The share by which the backward wave shortens the forward wave.
    growth
        The share by which the forward wave may grow in a metre.
    misfit
        The share by which each sensor may depart from the model.
    """

    mean: Floats
    errors: Floats
    steep_k_changes: Floats
    limits: tuple[float, float] = (0.0, 0.0)
    by_reflection: float = 0.0
    growth: float = 0.0
    misfit: Floats

    def with_bound_waves(self, factor: float) -> "Expectation":
        """Return what is expected of a sea whose bound waves are this `factor` times theory's.

        They show how nonlinear the sea is. The change of its wavenumbers is of the next order.
        """
        mean = self.mean.copy()
        mean[K_CHANGES] = min(2 * factor, 1) ** 2 * self.steep_k_changes
        return replace(self, mean=mean)


def standing_wave_coefficient(k: float, depth: float, amplitude_product: float) -> float:
    """Return the factor (1/m²) on a²b that gives the wave which two opposed waves bind at their own frequency.

    It is 3k²(9/σ⁴ + 27/σ² - 15 + σ² + 2σ⁴)/64, with σ = tanh kh (Tadjbakhsh and Keller, 1960). The product ab of the
    amplitudes says where that theory ends.
    """
    tanh2 = np.tanh(k * depth) ** 2
    coefficient = 3 / 64 * k**2 * (9 / tanh2**2 + 27 / tanh2 - 15 + tanh2 + 2 * tanh2**2)
    return float(min(coefficient, MAX_PERTURBATION / (amplitude_product + TINY)))


def _nonlinearity(prior: Prior, k: float, depth: float, amplitudes: Floats) -> float:
    """Return how far the waves are as nonlinear as their height says, from 0 to 1. Those of a linear model are not.

    The second harmonic shows it. It is compared with half of Stokes' (1847), since a free harmonic may cancel the rest.
    """
    if prior.second_harmonic is None:
        return 0.5
    tanh = np.tanh(k * depth)
    stokes = k * (3 - tanh**2) / (4 * tanh**3) * np.linalg.norm(amplitudes**2)
    expected = min(stokes, MAX_STOKES_HARMONIC * amplitudes[FORWARD])
    observed = np.sqrt(2 * np.mean(np.abs(prior.second_harmonic) ** 2))
    return float(min(2 * observed / (expected + TINY), 1))


class _HarmonicExchange(NamedTuple):
    """The `rate` (1/m) at which the second harmonic changes the first at each sensor, and over what `distance` (m).

    The imaginary part of the rate changes the first harmonic's height, and the real part its length.
    """

    rate: Complexes
    distance: Floats


def _harmonic_exchange(design: DesignMatrix, prior: Prior, z: Complexes, k: float) -> _HarmonicExchange:
    """Return how two harmonics trade energy in shallow water. The rate is 3k a₂ / 4h (Mei and Ünlüata, 1972)."""
    if prior.second_harmonic is None:
        return _HarmonicExchange(np.zeros(z.shape[1], complex), np.zeros(z.shape[1]))
    biphase = np.exp(-2j * np.angle(z[0]))
    rate = 0.75 * k / design.depth * np.sqrt(2) * prior.second_harmonic * biphase
    k_free = wavenumbers(design.tank, 4 * np.pi * prior.peak, design.depth)[FORWARD]
    beat_length = 0.0 if np.isnan(k_free) else 1 / abs(k_free - 2 * k)
    return _HarmonicExchange(rate, np.minimum(np.abs(design.x).reshape(-1), beat_length))


def _expected_misfit(design: DesignMatrix, k: float, standing: float, exchange: _HarmonicExchange) -> Floats:
    """Return the share by which each sensor may depart from the model. `standing` is the part from a standing wave."""
    x = np.array([sensor.x for sensor in design.sensors])
    central_x = np.sort(x)[(x.size - 1) // 2]
    by_distance = MIN_MISFIT * (1 + k * np.abs(x - central_x))
    by_exchange = exchange.distance * np.hypot(np.std(exchange.rate), THIRD_ORDER_ERROR * np.abs(exchange.rate))
    return np.sqrt(by_distance**2 + standing**2 + by_exchange**2)


def expectation(design: DesignMatrix, prior: Prior, z: Complexes, amplitudes: Floats) -> Expectation:
    """Return what theory expects, where the forward and the backward wave have these `amplitudes` (m).

    A steep wave is longer than a linear one (Rienecker and Fenton, 1981). A wave that runs against it shortens it again
    (Longuet-Higgins and Phillips, 1962; in finite depth, Tadjbakhsh and Keller, 1960).
    """
    tank = design.tank
    depth = design.depth
    sensor_count = z.shape[1]
    flume_error = WAVENUMBER_U95 / Z95
    k = float(wavenumbers(tank, 2 * np.pi * prior.peak, depth)[FORWARD])
    if not k > 0:  # The current blocks the waves.
        return Expectation(
            mean=np.zeros(NONLINEAR.stop),
            errors=np.full(NONLINEAR.stop, flume_error),
            steep_k_changes=np.zeros(K_CHANGES.stop),
            misfit=np.full(sensor_count, MAX_PERTURBATION),
        )
    amplitudes = np.minimum(amplitudes, depth / 2)
    forward, backward = amplitudes
    nonlinearity = _nonlinearity(prior, k, depth, amplitudes)
    theory_error = THIRD_ORDER_ERROR + (1 - nonlinearity) / 2

    # These are relative changes of k. The return current of a closed flume changes that of a steep wave.
    current = float(current_at(tank, depth))
    steep_k = wavenumber_range(float(forward), 1 / prior.peak, depth, current, tank.gravity, MAX_STOKES_SHIFT)
    in_open_flume, in_closed_flume = np.array(steep_k) / k - 1
    by_steepness = (in_open_flume + in_closed_flume) / 2
    by_backward_wave = min(opposing_wave_shift(k, depth) * backward**2, MAX_PERTURBATION)
    by_forward_wave = min(opposing_wave_shift(k, depth) * forward**2, MAX_PERTURBATION)
    forward_change = by_steepness + by_backward_wave
    backward_change = by_steepness * (backward / (forward + TINY)) ** 2 + by_forward_wave
    steep_k_changes = np.array([forward_change, 0, 0, backward_change - forward_change])

    return_current_error = (in_closed_flume - in_open_flume) / 2
    forward_error = np.linalg.norm(
        [flume_error, return_current_error, theory_error * by_steepness, theory_error * by_backward_wave]
    )
    backward_error = np.hypot(theory_error * (backward_change - forward_change), MIN_MISFIT)

    if prior.bound:
        # A sea starts from linear wavenumbers, until its bound waves have been fitted. Those start from theory's: if
        # they started from none, the empty components would fit best and outweigh the others.
        k_changes = np.zeros_like(steep_k_changes)
        bound_factor = bound_error = 1.0
    else:
        # Two probes cannot correct k. They get that of real water, whose harmonics a filter may have removed.
        k_changes = steep_k_changes * nonlinearity if sensor_count > 2 else steep_k_changes
        bound_factor = nonlinearity
        bound_error = theory_error

    exchange = _harmonic_exchange(design, prior, z, k)
    growth_rate = np.sqrt(np.mean(exchange.rate.imag**2))
    standing = standing_wave_coefficient(k, depth, forward * backward) * forward * backward
    possible = [0.0, in_open_flume, in_closed_flume, forward_change, -float(exchange.rate.real.mean()) / k]
    return Expectation(
        mean=np.array([*k_changes, bound_factor, bound_factor]),
        # The second kind of bound wave is left to the sensors, since a linear model has none of it.
        errors=np.array([forward_error, forward_error, forward_error, backward_error, bound_error, 1.0]),
        steep_k_changes=steep_k_changes,
        limits=(float(min(possible)), float(max(possible))),
        by_reflection=float(by_backward_wave * nonlinearity),
        growth=float(growth_rate * exchange.distance.max() / (np.abs(design.x).max() + TINY)),
        misfit=_expected_misfit(design, k, THIRD_ORDER_ERROR * (1 + nonlinearity) * standing, exchange),
    )
