"""What is known of the waves in a stretch before the sensors are asked: how long they are, and how well they fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...plumbing import Complexes, Floats
from ...tank.setup.geometry import current_at
from ...theory.waves.nonlinear import opposing_wave_shift, wavenumber_range
from ..probes.arrays import wavenumbers
from ..signal.separation import THEORY_HOLDS
from ..signal.uncertainty import TINY, Z95
from .design_matrix import DesignMatrix
from .directional_spread import DirectionalSpread
from .solvers import WavePath

# Third-order theory gives the change that steepness makes to a wavenumber to this share (a standard uncertainty).
THIRD_ORDER_HOLDS = 0.2
# While Stokes' theory speeds a wave up by less than this share, it is good enough for a prior, and far quicker.
STOKES_UP_TO = 0.03
# A wavenumber that is left to the probes is sought within this share of theory's.
SEARCH = 0.35
# Among wavenumbers that fit about equally well, theory chooses as if it held to the first share, and the model of the
# waves to the second.
PLAUSIBLE, BEST_FIT = 0.05, 0.03
# No flume follows the model more closely than this share of the amplitude. It adds up with each radian of distance.
LEAST_MISFIT = 0.001
# Perturbation theory is not followed beyond this relative change.
MOST_CHANGE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Prior:
    """What the kind of run, and its window, say of the waves at some sensors.

    The waves peak at the frequency `peak`, and are measured over the `band` (Hz). Their typical amplitude is
    `crest_factor` times their root mean square. A steady train has a `second_harmonic` at each sensor, a sea has
    `bound` waves and may have a `spread`, and a burst comes by some `paths`.

    A backward wave is fitted if the sensors can tell it apart, unless the field is `one_way`. If it is not fitted, it
    is at most `echo` times the forward wave, and set out from x = `mirror`, or from a wavelength away. Waves that have
    not settled may be longer or shorter than they will be, by the share `unsettled`. The `description` and `when` go
    into the methods.
    """

    peak: float
    band: tuple[float, float] = (0.0, np.inf)
    crest_factor: float = 2**0.5
    second_harmonic: Complexes | None = field(default=None, repr=False)
    bound: bool = False
    spread: DirectionalSpread | None = None
    paths: Sequence[WavePath] = ()
    one_way: bool = False
    echo: float = 0.0
    mirror: float | None = None
    unsettled: float = 0.0
    description: str = ""
    when: str = ""


@dataclass(frozen=True, eq=False)
class Expectation:
    """What theory expects of waves of this size.

    The nonlinear parameters have the `state`, within the standard `errors`. The relative change of the wavenumber may
    lie anywhere within the `limits` without any fault. The forward wave may grow by the share `growth` per metre, and
    each sensor may depart from the model by the share `misfit`.
    """

    state: Floats
    errors: Floats
    limits: tuple[float, float]
    growth: float
    misfit: Floats
    speeds: Floats

    def with_bound_waves(self, size: float) -> "Expectation":
        """Return what is expected of a sea whose bound waves have this share of theory's size.

        They show how nonlinear it is, and so how far its wavenumbers have changed by theory's `speeds`.
        """
        nonlinear = min(2 * size, 1) ** 2  # the change of speed is of the next order
        return replace(self, state=np.concatenate([nonlinear * self.speeds, self.state[len(self.speeds) :]]))


def standing_bound(k: float, depth: float, product: float) -> float:
    """Return the factor (1/m²) on a²b that gives the wave which two opposed waves bind at their own frequency.

    It is that of Tadjbakhsh and Keller (1960). The `product` ab of the amplitudes says where that theory ends.
    """
    tanh2 = np.tanh(k * depth) ** 2
    coefficient = 3 / 64 * k**2 * (9 / tanh2**2 + 27 / tanh2 - 15 + tanh2 + 2 * tanh2**2)
    return float(min(coefficient, MOST_CHANGE / (product + TINY)))


def _nonlinearity(prior: Prior, k: float, tanh: float, sizes: Floats) -> float:
    """Return how far the waves are as nonlinear as their height says, from 0 to 1. Those of a linear model are not.

    The second harmonic shows it. A free harmonic may cancel half of the bound one.
    """
    if prior.second_harmonic is None:
        return 0.5
    stokes = k * (3 - tanh**2) / (4 * tanh**3) * np.linalg.norm(sizes**2)
    seen = np.sqrt(2 * np.mean(np.abs(prior.second_harmonic) ** 2))
    return float(min(2 * seen / (min(stokes, sizes[0] / 4) + TINY), 1))


def expectation(design: DesignMatrix, prior: Prior, z: Complexes, sizes: Floats) -> Expectation:
    """Return what theory expects, where the forward and the backward wave have the amplitudes `sizes` (m).

    A steep wave is longer than a linear one (Rienecker and Fenton, 1981). A wave that runs against it shortens it again
    (Longuet-Higgins and Phillips, 1962; in finite depth, Tadjbakhsh and Keller, 1960).
    """
    tank, depth, usual = design.tank, design.depth, THEORY_HOLDS / Z95
    k = float(wavenumbers(tank, 2 * np.pi * prior.peak, depth)[0])
    if not k > 0:
        return Expectation(
            np.zeros(6), np.full(6, usual), (0.0, 0.0), 0.0, np.full(z.shape[1], MOST_CHANGE), np.zeros(4)
        )
    forward, backward = sizes = np.minimum(sizes, depth / 2)
    tanh = np.tanh(k * depth)
    nonlinear = _nonlinearity(prior, k, tanh, sizes)
    doubt = THIRD_ORDER_HOLDS + (1 - nonlinear) / 2

    current = float(current_at(tank, depth))
    ends = wavenumber_range(float(forward), 1 / prior.peak, depth, current, tank.gravity, STOKES_UP_TO)
    open_flume, closed_flume = np.array(ends) / k - 1
    own = (open_flume + closed_flume) / 2
    by_backward, by_forward = np.minimum(
        opposing_wave_shift(k, depth) * np.array([backward, forward]) ** 2, MOST_CHANGE
    )
    shift = own + by_backward
    more_backwards = by_forward + own * (backward / (forward + TINY)) ** 2 - shift
    shift_error = np.linalg.norm([usual, (closed_flume - open_flume) / 2, doubt * own, doubt * by_backward])
    # A sea starts from theory's bound waves: from none, its empty components would fit best and outweigh the others.
    bound, bound_error = (1.0, 1.0) if prior.bound else (nonlinear, doubt)

    exchange, reach = _harmonic_exchange(design, prior, z, k)
    standing = standing_bound(k, depth, forward * backward) * forward * backward
    by_exchange = reach * np.hypot(np.std(exchange), THIRD_ORDER_HOLDS * np.abs(exchange))
    places = np.array([sensor.x for sensor in design.sensors])
    by_distance = LEAST_MISFIT * (1 + k * np.abs(places - np.sort(places)[(places.size - 1) // 2]))
    possible = [0.0, open_flume, closed_flume, shift, -float(exchange.real.mean()) / k]
    speeds = np.array([shift, 0, 0, more_backwards])
    # Two probes cannot correct a wavenumber, so they get that of real water, whose harmonics a filter may have removed.
    # A sea starts from linear theory, until its bound waves have been fitted.
    expected = speeds * (nonlinear if z.shape[1] > 2 else 1.0) * (not prior.bound)
    return Expectation(
        speeds=speeds,
        state=np.array([*expected, bound, bound]),
        errors=np.array([*[shift_error] * 3, np.hypot(doubt * more_backwards, LEAST_MISFIT), bound_error, bound_error]),
        limits=(float(min(possible)), float(max(possible))),
        growth=float(np.sqrt(np.mean(exchange.imag**2)) * reach.max() / (np.abs(design.x).max() + TINY)),
        misfit=np.sqrt(by_distance**2 + (THIRD_ORDER_HOLDS * (1 + nonlinear) * standing) ** 2 + by_exchange**2),
    )


def _harmonic_exchange(design: DesignMatrix, prior: Prior, z: Complexes, k: float) -> tuple[Complexes, Floats]:
    """Return the rate (1/m) at which the second harmonic changes the first at each sensor, and over how far it does.

    In shallow water the two trade energy along the flume (Mei and Ünlüata, 1972). The imaginary part of the rate
    changes the first harmonic's height, and the real part its length.
    """
    if prior.second_harmonic is None:
        return np.zeros(z.shape[1], complex), np.zeros(z.shape[1])
    biphase = np.exp(-2j * np.angle(z[0]))
    rate = 0.75 * k / design.depth * np.sqrt(2) * prior.second_harmonic * biphase
    mismatch = np.nan_to_num(wavenumbers(design.tank, 4 * np.pi * prior.peak, design.depth)[0] - 2 * k, nan=np.inf)
    return rate, np.minimum(np.abs(design.x).reshape(-1), 1 / abs(mismatch))
