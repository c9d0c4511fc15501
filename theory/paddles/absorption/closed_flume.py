"""A simulation of the closed flume in time, as a sum of its standing waves. It shares no wave formula with the design.

For a paddle displacement X, the amplitude of each mode cos kx obeys

    η'' + 2δη' + ω²η = 2 I(k) X''/length

δ is the damping by the walls, and `transfer.py` defines I(k). Together with the servo, this becomes a set of complex
equations z' = pole × z + drive × command. Each time step solves them exactly for a command that is held.
"""

from typing import NamedTuple

import numpy as np

from ....plumbing import Complexes, Floats
from ...waves.dispersion import intrinsic_frequency, intrinsic_group_velocity, wavenumber
from ..transfer import swept_depth
from .loop import AbsorberRig

# The shortest mode has this kh, so that the modes add up to the paddle's near field too.
MAX_MODE_KH = 226
MAX_MODES = 12000
# The simulation stops when the pulse has grown to this many times its first size.
MAX_PULSE_GROWTH = 100.0
# Probes separate the waves to and from the paddle. They stand at these fractions of the way from its near field to the
# pulse.
_PROBE_FRACTIONS = np.array([0.3, 0.31, 0.335, 0.38, 0.45, 0.56, 0.7])


class PulseDecay(NamedTuple):
    """What became of a hump of water at the far wall, which lay in a wider trough of the same volume.

    Attributes
    ----------
    time
        Times (s), about one second apart.
    size
        The rms elevation of the whole flume at each time, divided by that at the start.
    unaided
        The same with the paddle at rest.
    probe_x
        Positions of the probes (m).
    surface
        Elevation at the probes, with the axes (probe, time step).
    """

    time: Floats
    size: Floats
    unaided: Floats
    probe_x: Floats
    surface: Floats


class _ModalSystem(NamedTuple):
    """The wavenumber `k` of each standing wave, and the equations of those waves and then of the servo's two poles.

    The real part of `output_weights` @ z is the elevation at each position.
    """

    k: Floats
    poles: Complexes
    drives: Complexes
    output_weights: Complexes


def _modal_system(rig: AbsorberRig, positions: Floats) -> _ModalSystem:
    mode_count = min(round(MAX_MODE_KH * rig.length / (np.pi * rig.depth)), MAX_MODES)
    k = np.pi / rig.length * np.arange(1, mode_count + 1)
    omega = np.asarray(intrinsic_frequency(k, rig.depth, rig.gravity))
    decay = intrinsic_group_velocity(k, rig.depth, rig.gravity) * rig.damping(omega / (2 * np.pi))
    wave_poles = -decay + 1j * np.sqrt(omega**2 - decay**2)
    forcing = 2 * swept_depth(k, rig.depth, rig.hinge).real / rig.length

    natural_frequency, damping_ratio = rig.servo
    servo_omega = 2 * np.pi * natural_frequency
    # The small imaginary part keeps the two poles of a critically damped servo apart.
    servo_poles = servo_omega * (-damping_ratio + np.array([1, -1]) * np.sqrt(damping_ratio**2 - 1 + 1e-9j))

    # The drives are the residues of the transfer function from the command, at each of its poles.
    servo_denominator = (wave_poles - servo_poles[0]) * (wave_poles - servo_poles[1])
    wave_drives = forcing * wave_poles**2 / (1j * wave_poles.imag) * servo_omega**2 / servo_denominator
    servo_drives = servo_omega**2 / (servo_poles - servo_poles[::-1])

    # The servo's poles show in every mode, and in the mean level, which rises as the paddle moves in.
    shapes = np.cos(np.outer(positions, k))
    wave_denominator = (servo_poles - wave_poles[:, None]) * (servo_poles - wave_poles.conj()[:, None])
    modes_at_servo_poles = forcing[:, None] * servo_poles**2 / wave_denominator
    mean_level = float(swept_depth(0, rig.depth, rig.hinge).real) / rig.length
    return _ModalSystem(
        k=k,
        poles=np.append(wave_poles, servo_poles),
        drives=np.append(wave_drives, servo_drives),
        output_weights=np.hstack([shapes, shapes @ modes_at_servo_poles + mean_level]),
    )


def _command_effects(system: _ModalSystem, time_step: float, delay_fraction: float) -> Complexes:
    """Return what the older (first row) and the newer of two commands add to the state in one time step.

    The newer command takes over after this fraction of the step.
    """
    whole_step = system.drives * np.expm1(system.poles * time_step) / system.poles
    newer = system.drives * np.expm1(system.poles * time_step * (1 - delay_fraction)) / system.poles
    return np.stack([whole_step - newer, newer])


def simulate_pulse(rig: AbsorberRig, taps: Floats, highest: float, seconds: float) -> PulseDecay:
    """Release a hump that holds waves up to the frequency `highest` (Hz), with the filters (gauge, tap) running."""
    hump_width = 1.5 / float(wavenumber(2 * np.pi * highest, rig.depth, gravity=rig.gravity))
    trough_width = max(min(4 * hump_width, rig.length / 12), 1.5 * hump_width)
    near_field = min(3 * rig.depth, rig.length / 3)
    probe_x = near_field + _PROBE_FRACTIONS * max(rig.length - 3 * trough_width - near_field, rig.length / 4)
    system = _modal_system(rig, np.append(rig.gauges, probe_x))
    k = system.k
    start = (np.exp(-((k * hump_width) ** 2) / 2) - np.exp(-((k * trough_width) ** 2) / 2)) * np.cos(k * rig.length)
    state = np.append(start, [0j, 0j])

    time_step = 1 / rig.rate
    whole_steps, delay_fraction = divmod(rig.delay * rig.rate + 1e-9, 1)
    delay_steps = int(whole_steps)
    free_evolution = np.exp(system.poles * time_step)
    # The loop sees each complex array as pairs of floats, because real products are quicker.
    real_state = state.view(float)
    command_effects = _command_effects(system, time_step, delay_fraction).view(float)
    output_weights = system.output_weights.conj().view(float)
    oldest_tap_first = np.ascontiguousarray(taps.T[::-1]).ravel()

    step_count = round(seconds * rig.rate) + 1
    steps_per_size = max(round(rig.rate), 1)
    gauge_count, tap_count = taps.shape
    gauge_history = np.zeros((tap_count + step_count, gauge_count))
    surface = np.zeros((step_count, probe_x.size))
    commands = np.zeros(step_count + delay_steps + 1)
    sizes = []
    for step in range(step_count):
        if step % steps_per_size == 0:
            sizes.append(np.linalg.norm(state[: k.size]) / np.linalg.norm(start))
            if sizes[-1] > MAX_PULSE_GROWTH:
                break
        elevations = output_weights @ real_state
        gauge_history[tap_count + step] = elevations[:gauge_count]
        surface[step] = elevations[gauge_count:]
        commands[step + delay_steps + 1] = oldest_tap_first @ gauge_history[step + 1 : step + 1 + tap_count].ravel()
        state *= free_evolution
        real_state += commands[step : step + 2] @ command_effects

    time = np.arange(len(sizes)) * steps_per_size * time_step
    free_decay = start * np.exp(np.outer(time, system.poles[: k.size].real))
    unaided = np.linalg.norm(free_decay, axis=1) / np.linalg.norm(start)
    return PulseDecay(time, np.array(sizes), unaided, probe_x, surface.T)


def simulated_reflection(pulse: PulseDecay, rig: AbsorberRig, frequency: Floats) -> Floats:
    """Return |R| of the paddle at each `frequency` (Hz), as probes in the flume would measure it.

    The waves that leave the paddle and those that arrive at it are separated by least squares.
    """
    sample_count = pulse.surface.shape[1]
    omega = 2 * np.pi * frequency
    time = np.arange(sample_count) / rig.rate
    fade_out = np.cos(np.linspace(0, np.pi / 2, sample_count)) ** 2
    fourier_amplitudes = (pulse.surface * fade_out) @ np.exp(1j * np.outer(time, omega))
    damped_k = wavenumber(omega, rig.depth, gravity=rig.gravity) + 1j * rig.damping(frequency)
    wave_shapes = np.exp(1j * np.outer(damped_k, pulse.probe_x)[..., None] * [1, -1])
    amplitudes = np.linalg.pinv(wave_shapes) @ fourier_amplitudes.T[..., None]
    leaving, arriving = amplitudes[..., 0].T
    return np.abs(leaving / arriving)
