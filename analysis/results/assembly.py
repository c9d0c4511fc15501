"""Putting the findings of all the steps together as a Result. This is done once, at the end."""

from collections.abc import Mapping
from dataclasses import fields, replace
from types import MappingProxyType
from typing import Any

from ...plumbing import Notice, join_names
from ...tank import Tank
from ..signal.uncertainty import Measured, Outcome, Unmeasured
from .channels import COUNTS, ChannelResult
from .findings import HEADLINE, NOT_APPLICABLE, Findings
from .notices import one_for_each_cause
from .quantities import quantities_of
from .result import PARTS, Result


def _outcomes(findings: Findings, part: type, prefix: str, default: Outcome = NOT_APPLICABLE) -> dict[str, Outcome]:
    """Return every value that this type of part can have, by its path."""
    return {prefix + name: findings.values.get(prefix + name, default) for name in quantities_of(part)}


def _arguments(findings: Findings, part: type, prefix: str) -> dict[str, Any]:
    """Return what was found of the fields of this type of part, by their names."""
    names = [field.name for field in fields(part)]
    arguments = {name: findings.details[prefix + name] for name in names if prefix + name in findings.details}
    differences = {}
    for name in quantities_of(part):
        if value := findings.measured(prefix + name):
            arguments[name] = value
        if difference := findings.details.get(f"{prefix}differences.{name}"):
            differences[name] = difference
    if "differences" in names:
        arguments["differences"] = differences
    return arguments


def _channel_names(findings: Findings, tank: Tank) -> list[str]:
    """Return the channels that have findings. Those of the tank file come first, in its order."""
    paths = [path for path in findings.details if path.startswith("channels.") and path.endswith(".kind")]
    names = [path.removeprefix("channels.").removesuffix(".kind") for path in paths]
    in_tank_file = [channel.name for channel in tank.channels if channel.name in names]
    return in_tank_file + [name for name in names if name not in in_tank_file]


def _null_notices(outcomes: Mapping[str, Outcome]) -> list[Notice]:
    """Return one warning for each reason that a headline value is missing."""
    by_reason: dict[Unmeasured, list[str]] = {}
    for name in HEADLINE:
        why = outcomes[name]
        if isinstance(why, Unmeasured) and why.code:
            by_reason.setdefault(why, []).append(name)
    return [Notice(why.code, f"Not measured: {join_names(names)}. {why.reason}") for why, names in by_reason.items()]


def assemble_result(findings: Findings, tank: Tank, provenance: Mapping[str, Any]) -> Result:
    """Return the Result. A value that no step has found or withheld does not apply to the run."""
    period = findings.values.get("period", NOT_APPLICABLE)
    no_waves = findings.kind is None and not isinstance(period, Measured)
    outcomes = _outcomes(findings, Result, "", period if no_waves else NOT_APPLICABLE)
    outcomes |= {path: why for path, why in findings.values.items() if path.startswith(("sea.", "harmonic_split."))}
    arguments: dict[str, Any] = {"kind": None, "theory": None} | _arguments(findings, Result, "")

    channels = {}
    for name in _channel_names(findings, tank):
        channels[name] = ChannelResult(**_arguments(findings, ChannelResult, f"channels.{name}."))
        outcomes |= _outcomes(findings, ChannelResult, f"channels.{name}.")
        for path in (f"channels.{name}.{count}" for count in COUNTS):
            if path not in findings.details:
                outcomes[path] = findings.values.get(path, NOT_APPLICABLE)
    for name, part in PARTS.items():
        if any(path.startswith(f"{name}.") for path in findings.values):
            arguments[name] = part(**_arguments(findings, part, f"{name}."))
            outcomes |= _outcomes(findings, part, f"{name}.")

    probes = dict(findings.probes)
    for name, kd in findings.kd.items():
        probes[name] = replace(probes[name], kd=kd.value, kd_u95=kd.u95)
    missing = {path: why for path, why in outcomes.items() if isinstance(why, Unmeasured)}
    return Result(
        **arguments,
        channels=channels,
        unmeasured=MappingProxyType({path: why.reason for path, why in missing.items()}),
        unmeasured_codes=MappingProxyType({path: why.code for path, why in missing.items()}),
        probes=MappingProxyType(probes),
        warnings=one_for_each_cause([*findings.warnings, *_null_notices(outcomes)]),
        provenance=MappingProxyType(dict(provenance)),
        tank=tank,
    )
