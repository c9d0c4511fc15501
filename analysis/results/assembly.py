"""Putting the findings of all the steps together as a Result. This is done once, at the end."""

from collections.abc import Mapping
from dataclasses import fields, replace
from types import MappingProxyType
from typing import Any

from ...plumbing import Notice, join_names
from ...tank import Tank
from ..signal.uncertainty import Measured, Outcome, Unmeasured
from .channels import ChannelResult, PowerResult
from .coastal import OvertoppingResult, VegetationResult
from .findings import HEADLINE, NOT_APPLICABLE, Findings
from .notices import one_for_each_cause
from .quantities import quantities_of
from .result import Result
from .subsurface import ProfilerResult, TurbulenceResult

_PARTS = {
    "power": PowerResult,
    "profiler": ProfilerResult,
    "turbulence": TurbulenceResult,
    "overtopping": OvertoppingResult,
    "vegetation": VegetationResult,
}


def _values(found: Findings, kind: type, prefix: str, otherwise: Outcome = NOT_APPLICABLE) -> dict[str, Outcome]:
    """Return every value that this kind of part can have, by its path."""
    return {prefix + name: found.values.get(prefix + name, otherwise) for name in quantities_of(kind)}


def _fields(found: Findings, kind: type, prefix: str) -> dict[str, Any]:
    """Return what was found of the fields of this kind of part."""
    names = [each.name for each in fields(kind)]
    own = {name: found.details[prefix + name] for name in names if prefix + name in found.details}
    own |= {name: value for name in quantities_of(kind) if (value := found.measured(prefix + name))}
    against_theory = {name: found.details.get(f"{prefix}differences.{name}") for name in quantities_of(kind)}
    if "differences" in names:
        own["differences"] = {name: difference for name, difference in against_theory.items() if difference}
    return own


def _null_notices(values: Mapping[str, Outcome]) -> list[Notice]:
    """Return one warning for each reason that a headline value is missing."""
    by_reason: dict[Unmeasured, list[str]] = {}
    for name in HEADLINE:
        why = values[name]
        if isinstance(why, Unmeasured) and why.code:
            by_reason.setdefault(why, []).append(name)
    return [Notice(why.code, f"Not measured: {join_names(names)}. {why.reason}") for why, names in by_reason.items()]


def result_of(found: Findings, tank: Tank, provenance: Mapping[str, Any]) -> Result:
    """Return the Result. A value that no step has spoken of does not apply to the run."""
    period = found.values.get("period", NOT_APPLICABLE)
    no_waves = found.kind is None and not isinstance(period, Measured)
    values = _values(found, Result, "", period if no_waves else NOT_APPLICABLE)
    values |= {path: why for path, why in found.values.items() if path.startswith(("sea.", "harmonic_split."))}

    channels, parts = {}, {}
    prefixes = [
        path.removesuffix("kind") for path in found.details if path.startswith("channels.") and path.endswith(".kind")
    ]
    order = [channel.name for channel in tank.channels]
    names = [prefix.removeprefix("channels.")[:-1] for prefix in prefixes]
    for name in sorted(names, key=lambda name: order.index(name) if name in order else len(order)):
        channels[name] = ChannelResult(**_fields(found, ChannelResult, f"channels.{name}."))
        values |= _values(found, ChannelResult, f"channels.{name}.")
    for name, kind in _PARTS.items():
        if any(path.startswith(f"{name}.") for path in found.values):
            parts[name] = kind(**_fields(found, kind, f"{name}."))
            values |= _values(found, kind, f"{name}.")
    with_kd = {name: replace(found.probes[name], kd=kd.value, kd_u95=kd.u95) for name, kd in found.kd.items()}
    reasons = {path: why.reason for path, why in values.items() if isinstance(why, Unmeasured)}
    own: dict[str, Any] = {"kind": None, "theory": None} | _fields(found, Result, "") | parts
    return Result(
        **own,
        channels=channels,
        unmeasured=MappingProxyType(reasons),
        probes=MappingProxyType({**found.probes, **with_kd}),
        warnings=one_for_each_cause([*found.warnings, *_null_notices(values)]),
        provenance=MappingProxyType(dict(provenance)),
        tank=tank,
    )
