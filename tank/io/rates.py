"""Making a Record of the tables at each rate, and giving the main place in it to a tank's probes."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..readers.table import SampleTable
from ..readers.timing.rates import join_by_rate
from ..records.columns import find_sensor_row, record_with
from ..records.record import Channel, Record
from ..setup.model import Tank


def record_from_tables(tables: Sequence[SampleTable]) -> Record:
    """Return the first of these evenly spaced tables as a record, with the others as its `other_rates`."""
    main = tables[0]
    parts = [
        Record(
            channels=table.channels,
            values=np.ascontiguousarray(table.values),
            rate=table.rate or 0.0,
            start=table.start,
            complete=main.complete,
            meter=table.meter,
        )
        for table in tables
    ]
    others = tuple(parts[1:])
    return replace(parts[0], source=main.source, warnings=main.warnings, read_as=main.read_as, other_rates=others)


def with_main_part(record: Record, part: Record) -> Record:
    """Return the record with this one of its `parts` as the main one. No sample is copied."""
    if part is record:
        return record
    others = tuple(replace(other, other_rates=()) for other in record.parts if other is not part)
    return replace(part, other_rates=others)


def with_probes_first(record: Record, tank: Tank) -> Record:
    """Return the record with all the tank's probes in its main part, as if it had been read with that tank."""
    if not record.other_rates:
        return record
    probes_by_part: dict[Record, set[Channel]] = {}
    for probe in tank.probes:
        part = record_with(probe, record, tank)
        row = find_sensor_row(probe, part, tank)
        if row is not None:
            probes_by_part.setdefault(part, set()).add(part.channels[row])
    if len(probes_by_part) < 2:
        return with_main_part(record, next(iter(probes_by_part), record))

    tables = [
        SampleTable(record.source, part.channels, part.values, rate=part.rate, start=part.start, meter=part.meter)
        for part in record.parts
    ]
    probes = set().union(*probes_by_part.values())
    joined = record_from_tables(join_by_rate(tables, record.source, probes, may_pause=True))
    return replace(
        joined,
        fingerprint=record.fingerprint,
        warnings=(*(notice for notice in record.warnings if notice.code != "no_overlap"), *joined.warnings),
        complete=record.complete,
        run=record.run,
        read_as=tuple(dict.fromkeys([*record.read_as, *joined.read_as])),
        amendments=record.amendments,
        cameras=record.cameras,
        archive=record.archive,
        other_rates=tuple(replace(part, run=record.run) for part in joined.other_rates),
    )
