"""The bound and the free waves in a harmonic of regular waves."""

from dataclasses import dataclass

from ..methods.uncertainty import Measured


@dataclass(frozen=True)
class HarmonicSplit:
    """Amplitudes (m) of one harmonic. A bound wave travels with the fundamental, a free one at its own speed."""

    bound_incident: Measured
    bound_reflected: Measured
    free_incident: Measured
    free_reflected: Measured
