"""Time all assemblies of random trusses, beside Newton's method from random starts."""

import os
import time

import networkx as nx
import numpy as np
from scipy.optimize import fsolve

import kinegraph as kg

TRUSSES = {"seven links": "F?o~_", "nine links": "Hl_i?cD"}
STARTS = 200


def scatter(graph, random):
    builder = kg.Builder(ground="0")
    for i, (u, v) in enumerate(graph.edges):
        builder.joint(f"J{i}", "R", str(u), str(v), at=random.uniform(-1, 1, 2))
    return builder.build()


def random_starts(truss, random):
    """The link angles of the distinct assemblies that fsolve finds on the loop equations."""
    links = [link for link in truss.links if link != truss.ground]
    at = {frozenset(joint.links): complex(*joint.at) for joint in truss.joints.values()}
    loops = []
    for cycle in nx.cycle_basis(nx.Graph(truss.graph)):
        loop = dict.fromkeys(truss.links, 0j)
        for i, link in enumerate(cycle):
            ahead, behind = cycle[(i + 1) % len(cycle)], cycle[i - 1]
            loop[link] = at[frozenset((link, ahead))] - at[frozenset((link, behind))]
        loops.append([loop[link] for link in (truss.ground, *links)])
    loops = np.array(loops)

    def gaps(angles):
        return (loops[:, 0] + loops[:, 1:] @ np.exp(1j * angles)).view(float)

    found = []
    for start in random.uniform(-np.pi, np.pi, (STARTS, len(links))):
        angles = fsolve(gaps, start, xtol=1e-12, full_output=True)[0]
        turns = np.exp(1j * angles)
        if abs(gaps(angles)).max() < 1e-10 and all(abs(turns - f).max() > 1e-5 for f in found):
            found.append(turns)
    return links, found


def main():
    random = np.random.default_rng(0)
    os.environ["KINEGRAPH_COMPILE"] = "always"
    kg.assemblies(kg.example("truss5"))  # compile
    for name, code in TRUSSES.items():
        ours, theirs, total, missed = [], [], 0, 0
        for _ in range(20):
            truss = scatter(nx.from_graph6_bytes(code.encode()), random)
            start = time.perf_counter()
            found = kg.assemblies(truss)
            middle = time.perf_counter()
            links, peer = random_starts(truss, random)
            ours.append(middle - start)
            theirs.append(time.perf_counter() - middle)
            turns = np.exp(1j * np.array([[a.angles[link] for link in links] for a in found]))
            assert all(abs(turns - root).max(axis=1).min() < 1e-6 for root in peer)
            total, missed = total + len(found), missed + len(found) - len(peer)
        print(
            f"{name}: median {np.median(ours) * 1e3:.1f} ms, worst {max(ours) * 1e3:.1f} ms;"
            f" {np.median(theirs) / np.median(ours):.1f}× faster than {STARTS} fsolve starts,"
            f" which missed {missed} of {total} assemblies"
        )


if __name__ == "__main__":
    main()
