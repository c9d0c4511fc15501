"""Which of a campaign's many values are its main results. That follows from what it has measured."""

from .variables import CampaignValues, Variable, with_structures

# Of a channel, the tables show these values. The file responses.csv has them all.
_OF_A_CHANNEL = (
    "rao", "phase", "natural_period", "damping_ratio", "added_mass", "damping", "depth", "hm0", "tp",
    "peak_2pc", "peak_250", "most_probable_maximum", "maximum",
)  # fmt: skip
_OF_THE_PARTS = (
    "power.absorbed", "power.capture_width", "power.capture_ratio", "overtopping.discharge", "overtopping.largest",
    "wall.force", "wall.moment", "wall.force_ratio", "vegetation.drag", "profiler.hm0", "profiler.tp",
    "profiler.direction", "turbulence.speed", "turbulence.kinetic_energy", "turbulence.dissipation",
)  # fmt: skip
_OF_SINGLE_WAVES = ("te", "incident_height_at_toe", "height_significant", "height_2pc", "height_max")
_LOAD_KINDS = ("force", "moment", "runup", "pressure")


def _channel_kinds(values: CampaignValues) -> dict[str, str]:
    """Return each channel's kind. Pressures come last, since a wall has many and its force says more."""
    kinds = {name: kind for each in values.conditions for name, kind in each.runs[0].summary.channel_kinds.items()}
    return dict(sorted(kinds.items(), key=lambda item: (item[1] == "pressure", not item[0].startswith("wall_"))))


def _present(values: CampaignValues, names: list[str] | tuple[str, ...]) -> list[Variable]:
    return [values.variables[name] for name in names if name in values.variables]


def is_about_loads(values: CampaignValues) -> bool:
    """Return whether the campaign's structures are those whose peak loads matter, and not their RAOs."""
    kinds = {each.get("structure.kind") for each in values.conditions} - {None}
    return bool(kinds) and kinds <= {"wall", "mound"}


def coefficients(values: CampaignValues) -> list[Variable]:
    """Return those of Kt and Kr that were measured at a structure. Kt is corrected if it could be at all of them."""
    tested = with_structures(values.conditions)
    with_kt = [each for each in tested if "kt" in each.values]
    is_corrected = all("kt_corrected" in each.values for each in with_kt)
    names = ("kt_corrected" if is_corrected else "kt", "kr")
    return _present(values, [name for name in names if any(name in each.values for each in tested)])


def single_waves(values: CampaignValues) -> list[Variable]:
    """Return the statistics of the seas that a design at a structure needs."""
    return _present(values, _OF_SINGLE_WAVES) if is_about_loads(values) else []


def tabled_responses(values: CampaignValues) -> list[Variable]:
    """Return the values of the channels and of the other parts that a report has room for."""
    has_steady_waves = any(each.kind == "regular" for each in values.conditions)
    names = [name for name in _OF_THE_PARTS if has_steady_waves or name not in ("wall.force", "wall.moment")]
    has_wall_force = "wall_force" in _channel_kinds(values)
    for channel, kind in _channel_kinds(values).items():
        measured = [name for name in _OF_A_CHANNEL if f"channels.{channel}.{name}" in values.variables]
        peaks = [name for name in measured if name.startswith("peak_")]
        left_out = set()
        if is_about_loads(values) and not has_steady_waves:
            left_out |= {"rao", "phase"}
        if kind not in _LOAD_KINDS:
            left_out |= {"peak_2pc", "peak_250"}
        if kind not in _LOAD_KINDS or peaks or "rao" in measured:  # One event, such as a dam break, has only this.
            left_out |= {"maximum"}
        if kind == "pressure" and has_wall_force:
            left_out |= {"most_probable_maximum", *peaks[:-1]}
        names += [f"channels.{channel}.{quantity}" for quantity in measured if quantity not in left_out]
    return _present(values, names)


def peak_loads(values: CampaignValues) -> list[Variable]:
    """Return the discharge, and one peak of each load and run-up. Pressures count only if there is nothing else."""
    kinds = _channel_kinds(values)
    chosen = [name for name, kind in kinds.items() if kind in _LOAD_KINDS and kind != "pressure"]
    chosen = chosen or [name for name, kind in kinds.items() if kind == "pressure" and is_about_loads(values)]
    loads = _present(values, ["overtopping.discharge"])
    for channel in chosen:
        quantities = ("peak_2pc",) if kinds[channel] == "runup" else ("peak_250", "peak_2pc")
        names = [f"channels.{channel}.{quantity}" for quantity in quantities]
        loads += _present(values, [*names, channel.replace("wall_", "wall.")])[:1]
    return loads


def responses(values: CampaignValues) -> list[Variable]:
    """Return each channel's RAO and phase or its coefficients in forced motion, and the power. They come in pairs."""
    shown = {variable.name for variable in tabled_responses(values)}
    pairs = (("rao", "phase"), ("added_mass", "damping"))
    names = [f"channels.{channel}.{name}" for pair in pairs for channel in _channel_kinds(values) for name in pair]
    return _present(values, [name for name in (*names, "power.absorbed", "power.capture_width") if name in shown])


def leading_results(values: CampaignValues) -> list[Variable]:
    """Return the results that the campaign was most likely run for, the most important first."""
    power = _present(values, ("power.absorbed", "power.capture_width"))
    of_channels = ("rao", "natural_period", "damping_ratio", "added_mass", "hm0")
    others = [each for each in tabled_responses(values) if each.quantity in (*of_channels, "drag", "dissipation")]
    loads = peak_loads(values)
    if is_about_loads(values):
        return [*loads, *coefficients(values), *power]
    return [*power, *others, *coefficients(values), *loads]
