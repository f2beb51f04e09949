"""Sizes, masses and springs depend on each other. This goes round until they agree."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, Protocol, Self

import attrs
import numpy as np

from kinegraph._core.progress import checkpoint
from kinegraph._core.types import FloatArray
from kinegraph.errors import NoSolutionError
from kinegraph.fabrication.building import Build, Lump, Workshop, weighed_links
from kinegraph.fabrication.cams import profile_of
from kinegraph.fabrication.layout import Sizes
from kinegraph.fabrication.loads import PinLoads
from kinegraph.fabrication.shapes import moments
from kinegraph.fabrication.sizing import Stock
from kinegraph.fabrication.strength import Check, checks
from kinegraph.kinetics.statics import Statics
from kinegraph.model.mechanism import Mechanism, cam_pairs
from kinegraph.model.parts import Link

ROUGH, EXACT = 2e-2, 1e-9  # how well masses agree: to judge strength, and in the end
MOST_BUILDS, MOST_CUTS, MOST_SIZES = 8, 30, 10  # rounds of each kind


class Sprung(Protocol):
    """A design whose springs can be solved again for other masses."""

    @property
    def machine(self) -> Mechanism: ...
    def _reweighed(self, links: Mapping[str, Link]) -> Self: ...


class Draft(NamedTuple):
    """A build, the machine that weighs what its parts do, and the springs' design for it.

    ``drift`` is how far those masses are from the ones that the springs were solved for.
    """

    build: Build
    machine: Mechanism
    design: Sprung | None
    drift: float
    checks: Sequence[Check] = ()

    @property
    def factor(self) -> float:
        return self.checks[0].factor if self.checks else math.inf


@attrs.frozen
class Settler:
    """``carried`` are the masses beside the parts, and ``hold`` gives a machine's reactions."""

    workshop: Workshop
    design: Sprung | None
    carried: Sequence[Lump]
    hold: Callable[[Mechanism], Statics]

    def _links(self, machine: Mechanism, lumps: Sequence[Lump]) -> dict[str, Link]:
        return weighed_links(machine, [*self.carried, *lumps], self.workshop.scale)

    def _drift(self, machine: Mechanism, links: Mapping[str, Link]) -> float:
        """The change in the moving links' masses and first moments, as a share of their mass."""
        change, total = 0.0, 0.0
        for name, new in links.items():
            if name != machine.ground:
                old, total = machine.links[name], total + new.mass
                shift = complex(*new.com or (0, 0)) - complex(*old.com or (0, 0))
                change += abs(new.mass - old.mass) + new.mass * abs(shift) / machine.size
        return change / total

    def _cams(self, machine: Mechanism) -> FloatArray:
        """For each cam as a plain plate, its mass and its first moments over the machine's size."""
        scale, found = self.workshop.scale, []
        for cam in cam_pairs(machine):
            area, center, _ = moments([profile_of(cam, scale)])
            found.append([area, area * center.real, area * center.imag])
        return np.array(found)

    def _solved(self, design: Sprung, build: Build, tolerance: float) -> Sprung:
        """The springs for a build's masses. A new cam weighs more or less than the build's own,
        so it is cut again until that agrees, with Anderson's acceleration.
        """
        machine, layout = build.layout.machine, build.layout
        first = now = self._cams(machine)
        per_area = 1e-9 * self.workshop.material.density * layout.sizes.thickness
        links = [layout.owners[cam.link] for cam in cam_pairs(machine)]
        weight = per_area / sum(
            x.mass for x in (*self.carried, *build.lumps) if x.link != layout.ground
        )
        weights = weight * np.array([1, 1 / layout.size, 1 / layout.size])
        tried: list[tuple[FloatArray, FloatArray]] = []
        for _ in range(MOST_CUTS):
            checkpoint()
            lumps = [
                Lump(link, sign * per_area * area, complex(x, y) / area)
                for sign, cams in ((-1, first), (1, now))
                for link, (area, x, y) in zip(links, cams, strict=True)
            ]
            found = design._reweighed(self._links(machine, [*build.lumps, *lumps]))
            if not links:
                break
            cut = self._cams(found.machine)
            tried = [*tried[-3:], (cut.ravel(), ((cut - now) * weights).ravel())]
            results, misses = map(np.array, zip(*tried, strict=True))
            if abs(misses[-1]).sum() < tolerance / 2:
                break
            mix = np.linalg.lstsq(np.diff(misses, axis=0).T, misses[-1], rcond=1e-10)[0]
            now = (results[-1] - mix @ np.diff(results, axis=0)).reshape(now.shape)
            now = now if (now[:, 0] > 0).all() else cut
        return found

    def draft(
        self, machine: Mechanism, sizes: Sizes, tolerance: float, earlier: Draft | None = None
    ) -> Draft:
        """Build and solve the springs by turns, until the masses agree."""
        design = earlier.design if earlier else self.design
        for _ in range(MOST_BUILDS):
            build = earlier.build if earlier else self.workshop.build(machine, sizes)
            machine, earlier = build.layout.machine, None
            links = self._links(machine, build.lumps)
            drift = self._drift(machine, links) if self.design else 0.0
            found = Draft(build, machine.replace(links=links), design, drift)
            if not self.design or drift < tolerance:
                break
            design = self._solved(self.design, build, tolerance)
            machine = design.machine
        loads = PinLoads(found.build.layout, self.hold(found.machine))
        return found._replace(checks=checks(loads, found.build.heights, self.workshop.material))

    def sized(self, machine: Mechanism, stock: Stock, wanted: float) -> tuple[Draft, str | None]:
        """The lightest draft with the ``wanted`` safety factor; or the strongest that has room,
        and why a stronger one has none.
        """
        sizes, failures = stock.first(), []
        while True:
            try:
                best = self.draft(machine, sizes, ROUGH)
                break
            except NoSolutionError as error:
                failures.append(error)
                if not (smaller := stock.smaller(sizes)):
                    raise failures[0] from None
                sizes = smaller
        cause = None
        for _ in range(MOST_SIZES):
            if (
                larger := stock.larger(sizes, best.checks, 1.03 * wanted)
            ) == sizes or best.factor >= wanted:
                break
            try:
                best, sizes = self.draft(best.build.layout.machine, larger, ROUGH), larger
            except NoSolutionError as error:
                cause, stock = cause or str(error), stock.no_larger_than(sizes)
        if best.drift >= EXACT:
            best = self.draft(machine, sizes, EXACT, best)
        return best, cause
