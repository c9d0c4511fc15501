"""The damage that a sea does to a slope of rock, by the formulas of Van der Meer (1988)."""

from dataclasses import dataclass
from math import inf, pi, sqrt

from ...plumbing import require_positive
from ..waves.dispersion import GRAVITY
from ..waves.regime import iribarren_number

# These are each formula's coefficient and its standard deviation, for use with the significant height.
_PLUNGING = (6.2, 0.4)
_SURGING = (1.0, 0.08)
# This is H2%/Hs in deep water. It turns the coefficients into those for H2%, which are about 8.7 and 1.4.
_DEEP_HEIGHT_RATIO = 1.4
# On this slope (cot α) and gentler ones, only the formula for plunging waves is used.
_GENTLE_SLOPE = 4.0


@dataclass(frozen=True)
class ArmourDamage:
    """The `damage` S that the formula for this kind of `breaker` gives.

    `scatter` is the relative standard deviation of S that follows from that of the formula's coefficient. `outside`
    describes each quantity that is beyond the range of the formulas.
    """

    damage: float
    breaker: str
    iribarren: float
    stability: float
    scatter: float
    outside: tuple[str, ...]


def van_der_meer(
    height: float,
    period: float,
    waves: float,
    *,
    stone: float,
    slope: float,
    permeability: float,
    buoyant_density: float,
    height_2pc: float | None = None,
    gravity: float = GRAVITY,
) -> ArmourDamage:
    """Return the damage S = Ae/Dn50² of a slope of rock that is not overtopped (Van der Meer, 1988).

        plunging:  Hs/(Δ Dn50) = 6.2 P^0.18 (S/√N)^0.2 ξ^-0.5
        surging:   Hs/(Δ Dn50) = 1.0 P^-0.13 (S/√N)^0.2 √(cot α) ξ^P

    The waves plunge below ξ = (6.2 P^0.31 √(tan α))^(1/(P + 0.5)), where the two formulas meet. ξ is the Iribarren
    number of the significant `height` Hs (m) at the toe and the mean `period` (s). N is the number of `waves`, Dn50
    the `stone` (m), cot α the `slope`, P the notional `permeability`, and Δ = ρ_rock/ρ_water − 1 the `buoyant_density`.
    Where the depth limits the highest waves, give `height_2pc`: H2%/1.4 then takes the place of Hs on the left.

    The range is that of the Rock Manual (CIRIA, CUR and CETMEF, 2007).
    """
    given = {"height": height, "period": period, "number of waves": waves, "stone": stone, "slope": slope}
    for name, value in (given | {"permeability": permeability, "buoyant density": buoyant_density}).items():
        require_positive(name, value)
    iribarren = float(iribarren_number(1 / slope, height, period, gravity))
    transition = (_PLUNGING[0] / _SURGING[0] * permeability**0.31 / sqrt(slope)) ** (1 / (permeability + 0.5))
    if iribarren < transition or slope >= _GENTLE_SLOPE:
        breaker = "plunging"
        coefficient, deviation = _PLUNGING
        resistance = coefficient * permeability**0.18 / sqrt(iribarren)
    else:
        breaker = "surging"
        coefficient, deviation = _SURGING
        resistance = coefficient * permeability**-0.13 * sqrt(slope) * iribarren**permeability
    stability = height / (buoyant_density * stone)
    load = stability * height_2pc / (_DEEP_HEIGHT_RATIO * height) if height_2pc else stability
    damage = sqrt(waves) * (load / resistance) ** 5

    ranges = {
        "cot α": (slope, 1.5, 6),
        "the number of waves": (waves, 0, 7500),
        "the wave steepness": (2 * pi * height / (gravity * period**2), 0.01, 0.06),
        "the Iribarren number": (iribarren, 0.7, 7),
        "Δ": (buoyant_density, 1, 2.1),
        "the permeability": (permeability, 0.1, 0.6),
        "Hs/(Δ Dn50)": (stability, 1, 4),
        "H2%/Hs": ((height_2pc or inf) / height, 1.1, inf),
        "S/√N": (damage / sqrt(waves), 0, 0.9),
    }
    outside = tuple(
        f"{name} is {value:.4g}, which is " + (f"below {low:g}" if value < low else f"above {high:g}")
        for name, (value, low, high) in ranges.items()
        if not low <= value <= high
    )
    return ArmourDamage(damage, breaker, iribarren, stability, 5 * deviation / coefficient, outside)
