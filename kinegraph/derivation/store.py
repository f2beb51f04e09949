"""Finished parts of a derivation, kept in a directory so that an interrupted run can go on."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

from kinegraph._core.atomic import write_atomically
from kinegraph._core.types import FrozenMap
from kinegraph.balancing.balancer import Balancer, read_off
from kinegraph.balancing.equation.dyads import AddedDyad
from kinegraph.balancing.equation.equation import DesignEquation
from kinegraph.balancing.hardware import Hardware, Stage
from kinegraph.derivation.result import Derivation
from kinegraph.derivation.traits import Traits
from kinegraph.errors import InputError, warn
from kinegraph.model.serialisation import from_dict, to_dict
from kinegraph.model.spring import Spring

FORMAT = 2  # goes up when records change, or the designs that they hold
SUFFIX = ".part"
Record = dict[str, Any]


def record_of(derived: Derivation) -> Record:
    """What took time to work out. The mechanism and its equation follow from the steps."""
    traits = {**attrs.asdict(derived.traits), "travels": {**derived.traits.travels}}
    record: Record = {"traits": traits, "reason": derived.reason}
    if (found := derived.balancer) and not found.cams:
        record |= {"residual": found.residual, "notes": found.notes, "dyads": found.dyads}
        record["approximate"] = found.approximate
        if not found.equation:
            record["machine"] = to_dict(found.machine)
        else:
            record["springs"] = [spring.to_dict() for spring in found.springs]
        if hardware := found._hardware:
            record["stages"] = [(*s[:3], s.offset.real, s.offset.imag) for s in hardware.stages]
    return record


def traits_in(record: Record) -> Traits:
    plain = record["traits"]
    kept: Record = {key: tuple(v) if isinstance(v, list) else v for key, v in plain.items()}
    kept["travels"] = FrozenMap(plain["travels"])
    return Traits(**kept)


def balancer_in(record: Record, equation: DesignEquation, density: float) -> Balancer:
    dyads = tuple(AddedDyad(base, k, tuple(map(tuple, pins))) for base, k, pins in record["dyads"])
    for dyad in dyads:
        equation = equation.add_dyad(*dyad, density)
    notes, hardware = tuple(record["notes"]), None
    if "machine" in record:
        found = read_off(equation.mechanism, from_dict(record["machine"]), notes=notes)
        measured = {key: record[key] for key in ("residual", "approximate")}
        return attrs.evolve(found, dyads=dyads, **measured)
    if "stages" in record:
        stages = tuple(Stage(a, link, b, complex(x, y)) for a, link, b, x, y in record["stages"])
        hardware = Hardware(equation.mechanism, stages, density)
        equation = equation._reweighed(hardware.lumped()) if stages else equation
    springs = tuple(Spring(**spring) for spring in record["springs"])
    return Balancer(
        springs,
        record["residual"],
        equation,
        record["approximate"],
        None,
        hardware,
        notes=notes,
        dyads=dyads,
    )


class Store:
    """The parts of one ``request``, which is any text that tells it from other requests.

    A part's file has a checksum on its first line, and JSON on the second.
    """

    def __init__(self, directory: Path, request: str) -> None:
        if directory.exists() and not directory.is_dir():
            raise InputError(f"directory: {directory} is not a folder")
        self._directory, self._request = directory, self._digest(f"{FORMAT} {request}".encode())

    @staticmethod
    def _digest(data: bytes) -> str:
        return hashlib.sha256(data).hexdigest()

    def file(self, part: int) -> Path:
        return self._directory / f"derive-{self._request[:12]}-{part:05}{SUFFIX}"

    def _seal(self, part: int, body: bytes) -> str:
        return self._digest(f"{self._request} {part} ".encode() + body)

    def write(self, part: int, found: Sequence[Derivation]) -> None:
        body = json.dumps([*map(record_of, found)])
        write_atomically(self.file(part), f"{self._seal(part, body.encode())}\n{body}\n")

    def read(self, part: int) -> list[Record] | None:
        """A part's records; None, with a warning, if its file was changed since it was written."""
        try:
            seal, _, body = self.file(part).read_bytes().partition(b"\n")
        except OSError as error:
            raise InputError(f"{self.file(part)}: cannot read: {error.strerror}") from error
        if seal.strip() != self._seal(part, body.strip()).encode():
            warn(f"{self.file(part)}: is damaged, so its mechanisms are derived again")
            return None
        return list(json.loads(body))
