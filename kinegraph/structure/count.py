"""The Kutzbach count."""

from __future__ import annotations

from collections import Counter

from kinegraph.model.mechanism import Mechanism, checked


def body_freedoms(mechanism: Mechanism) -> int:
    return 3 if checked(mechanism).space == "planar" else 6


def pairs_by_freedom(mechanism: Mechanism) -> dict[int, int]:
    return dict(sorted(Counter(pair.freedoms for pair in mechanism.pairs).items()))


def kutzbach(mechanism: Mechanism) -> int:
    """The freedoms of the moving links, less those that pairs and couplings take away."""
    free = body_freedoms(mechanism)
    taken = sum(free - pair.freedoms for pair in mechanism.pairs) + len(mechanism.couplings)
    return free * (len(mechanism.links) - 1) - taken


def arithmetic(mechanism: Mechanism) -> str:
    """The count written out, such as ``3·(4 − 1) − 2·4 = 1``."""
    free = body_freedoms(mechanism)
    terms = [f"{free}·({len(mechanism.links)} − 1)"]
    terms += [
        f"{free - freedoms}·{pairs}" for freedoms, pairs in pairs_by_freedom(mechanism).items()
    ]
    terms += [str(len(mechanism.couplings))] * bool(mechanism.couplings)
    return f"{' − '.join(terms)} = {kutzbach(mechanism)}"
