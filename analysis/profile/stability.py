"""What Van der Meer's formulas give for the waves that a run measured."""

from functools import partial

from ...plumbing import join_names
from ...tank.setup.geometry import crest_freeboard, foreshore_span
from ...theory.obstacles.armour import van_der_meer
from ..results.result import Result
from ..signal.uncertainty import Outcome, Unmeasured, error_term
from .options import ProfileOptions

# Where the toe is shallower than this many significant heights, the depth limits the highest waves.
_DEEP_TOE = 3.0
# A crest that is lower than this many significant heights is overtopped, which the formulas leave out.
_MIN_FREEBOARD = 1.0
# With fewer waves than this, damage grows faster than √N, so the formulas give too much.
_FEW_WAVES = 1000
_USUAL_PERMEABILITIES = {0.1: "a closed core", 0.4: "a filter on a core", 0.5: "a core alone", 0.6: "no core"}
_STEP = 1.001


def _no_comparison(cause: str, remedy: str) -> Unmeasured:
    return Unmeasured("no_stability_formula", f"There is no comparison with Van der Meer's formulas: {cause}. {remedy}")


def predicted_damage(run: Result, options: ProfileOptions) -> Outcome:
    """Return S by Van der Meer (1988). Its uncertainty has that of the waves, and the scatter of the formulas."""
    tank = run.tank
    sea = run.sea.incident_waves if run.sea else None
    if not (sea and sea.height_significant):
        cause = "they are for a sea, and the run gives no incident waves of one"
        return _no_comparison(cause, "Give a run of irregular waves that `wavetank analyse` can separate.")
    if not options.stone:
        return _no_comparison("the size of the rock is not known", "Give Dn50 with --stone.")
    slope = options.slope or (tank.structure.slope if tank.structure else None)
    if not slope:
        return _no_comparison("the tank file has no mound", "Give the slope with --slope, as 2 for 1:2.")

    if tank.structure and foreshore_span(tank):
        sea = sea.at_toe
    height, period = (sea.height_significant, sea.period_mean) if sea else (None, None)
    if not (sea and height and period):
        return _no_comparison("the waves at the toe are not known", "Measure them there, without the structure.")
    is_shallow = sea.depth < _DEEP_TOE * height.value
    height_2pc = sea.height_2pc if is_shallow else None
    if is_shallow and not height_2pc:
        return _no_comparison("the depth at the toe is under 3 Hs, and H2% is not known", "Give a longer run.")

    waves = options.waves or sea.waves
    formula = partial(
        van_der_meer,
        height=height.value,
        period=period.value,
        waves=waves,
        height_2pc=height_2pc.value if height_2pc else None,
        stone=options.stone,
        slope=slope,
        permeability=options.permeability or 0.4,
        buoyant_density=options.density / tank.density - 1,
        gravity=tank.gravity,
    )
    found = formula()
    outside = list(found.outside)
    freeboard = crest_freeboard(tank)
    if freeboard is not None and freeboard < _MIN_FREEBOARD * height.value:
        outside.append(f"the crest is only {freeboard / height.value:.2g} Hs above still water, so it is overtopped")
    if outside:
        return _no_comparison("; ".join(outside), "Check --stone and the other options, or use another formula.")
    if not options.permeability:
        choices = join_names(
            f"{formula(permeability=value).damage:.3g} for {value} ({build})"
            for value, build in _USUAL_PERMEABILITIES.items()
        )
        return _no_comparison("the permeability P is not known", f"Give it with --permeability. S would be {choices}.")

    damage = found.damage + error_term("formula", found.scatter * found.damage)
    for name, measured in {"height": height, "period": period, "height_2pc": height_2pc}.items():
        if measured:
            change = formula(**{name: _STEP * measured.value}).damage - found.damage
            damage += (measured / measured.value - 1) * (change / (_STEP - 1))
    heights = f"Hs = {height.value:.3g} m" + (f", H2% = {height_2pc.value:.3g} m" if height_2pc else "")
    counted = "" if options.waves else " in the run's window"
    method = (
        f"Van der Meer (1988) for {found.breaker} waves, with {heights}, Tm = {period.value:.3g} s, N = {waves}"
        f"{counted}, a slope of 1:{slope:g}, P = {options.permeability:g} and rock of {options.density:g} kg/m³, "
        f"so that ξ = {found.iribarren:.3g} and Hs/(Δ Dn50) = {found.stability:.3g}"
    )
    if waves < _FEW_WAVES:
        method += f"; with under {_FEW_WAVES} waves it tends to be too high"
    return damage.measured("1", method)
