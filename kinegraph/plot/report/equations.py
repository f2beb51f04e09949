"""Design equations as tables, and what a derivation strikes from the one it starts with."""

from __future__ import annotations

from typing import Any

from kinegraph.balancing.equation.equation import DesignEquation


def equation_table(equation: DesignEquation) -> dict[str, Any]:
    rows = zip(equation.rows, equation.J.tolist(), equation.phi, equation.V, strict=True)
    return {
        "columns": equation.columns,
        "rows": [
            {"links": links, "J": entries, "phi": float(phase), "V": float(size)}
            for links, entries, phase, size in rows
        ],
    }


def struck(before: DesignEquation, after: DesignEquation) -> dict[str, list[str | None]]:
    """For each row and column of ``before``: why ``after`` lacks it, or None where it stays."""
    links, joints = after.mechanism.links, after.mechanism.joints
    terms, columns = after.rows, after.columns
    rows: list[str | None] = []
    survivors = set()
    for row in before.rows:
        term = next((term for term in terms if set(row).intersection(term)), None)
        if not any(link in links for link in row):
            rows.append("link deleted")
        elif term is None:
            rows.append("no longer turns")
        elif term in survivors and term != row:
            rows.append("merged into " + " + ".join(term))
        else:
            rows.append(None)
            survivors.add(term)

    def column(name: str) -> str | None:
        joint = name if name in before.mechanism.joints else name.rpartition(":")[0]
        if name in columns or joint in columns:
            return None
        if joint not in joints or (joint != name and name[len(joint) + 1 :] not in links):
            return "joint deleted"
        changed = {"P": "now slides", "slot": "now a slot", "cam": "now a cam pair"}
        return changed.get(joints[joint].type, "left the joint space")

    return {"rows": rows, "columns": [column(name) for name in before.columns]}
