"""Naghdi and Marshall's wavenumber on a shelf, and the Kt that continuity of surface and flux then gives.

k2² = h1 k1² / (h2 (1 + k1² h1²/3 - k1² h1 h2/3)), and Kt = 2 k2/(k1 + k2).
"""

from math import pi, sqrt

from ..predictions import Case, Prediction

# Up to here its wavelength is within 3 % of the exact one. Short waves it lengthens, where they really shorten.
LARGEST_KH = 1.1
RANGE = f"a step, and kh under {LARGEST_KH} on both sides"


def predict(case: Case) -> Prediction | None:
    """At a deep enough step down the formula has no real root."""
    if case.obstacle.shape not in ("step", "block"):
        return None
    h1, h2, _ = case.obstacle.depths
    k1, deeper = case.k(h1), max(h1, h2)
    dispersion = 1 + k1**2 * h1 * (h1 - h2) / 3
    if dispersion <= 0:
        return Prediction(place="over", valid=False, range=RANGE)
    k2 = k1 * sqrt(h1 / (h2 * dispersion))
    return Prediction(
        place="over",
        valid=case.obstacle.shape == "step" and case.k(deeper) * deeper < LARGEST_KH,
        range=RANGE,
        kr=abs(k2 - k1) / (k1 + k2),
        kt=2 * k2 / (k1 + k2),
        wavelength_over=2 * pi / k2,
    )
