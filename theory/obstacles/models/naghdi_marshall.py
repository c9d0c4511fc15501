"""The wavenumber on a shelf by the theory of Naghdi and Marshall, as Rivera Camacho (2022) gives it.

    k2² = h1 k1²/(h2 (1 + k1² h1 (h1 - h2)/3))

Continuity of the surface and of the flux then gives Kt = 2 k2/(k1 + k2). That step was derived for wavetank.
"""

from math import pi, sqrt

from ..predictions import Case, Prediction

# Up to this kh, its wavelength is within 3 % of the exact one. It makes short waves longer, where they really shorten.
MAX_KH = 1.1
RANGE = f"a step, and kh under {MAX_KH} on both sides"


def predict(case: Case) -> Prediction | None:
    """Predict the wave on the shelf. At a deep enough step down, the formula has no real root."""
    if case.obstacle.shape not in ("step", "block"):
        return None
    h1, h2, _ = case.obstacle.depths
    k1 = case.k(h1)
    dispersion = 1 + k1**2 * h1 * (h1 - h2) / 3
    if dispersion <= 0:
        return Prediction(place="over", valid=False, range=RANGE)
    k2 = k1 * sqrt(h1 / (h2 * dispersion))
    return Prediction(
        place="over",
        valid=case.obstacle.shape == "step" and case.kh(max(h1, h2)) < MAX_KH,
        range=RANGE,
        kr=abs(k2 - k1) / (k1 + k2),
        kt=2 * k2 / (k1 + k2),
        wavelength_over=2 * pi / k2,
    )
