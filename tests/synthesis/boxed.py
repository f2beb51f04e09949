"""Tasks that a random linkage is known to meet, in a box that just holds its bars."""

import math
import warnings

import numpy as np

import kinegraph as kg

WIDTH, ROOM = 10, 2  # mm
CHAINS = {links: list(kg.chains(links, inversions=True)) for links in (4, 6)}
KINDS = "2 poses", "3 poses", "path", "4 poses", "timed path", "8 poses"


def random_run(random, links):
    """A linkage of some 200 mm that runs well, with the link that is solved last."""
    while True:
        chain = CHAINS[links][random.integers(len(CHAINS[links]))]
        pivots = {n: j.links for n, j in chain.joints.items() if chain.ground in j.links}
        at = 200 * random.random((len(chain.joints), 2))
        joints = [j.replace(at=place) for j, place in zip(chain.joints.values(), at, strict=True)]
        source = chain.replace(joints=joints, inputs=str(random.choice([*pivots])))
        groups = kg.assur_decomposition(source)
        floating = sorted({*groups[-1]} - {link for two in pivots.values() for link in two})
        apart = np.linalg.norm(at[:, None] - at, axis=2) + 99 * np.eye(len(at))
        if not floating or max(map(len, groups)) > 2 or apart.min() < 2 * WIDTH:
            continue
        try:
            with warnings.catch_warnings(action="ignore", category=kg.KinegraphWarning):
                run = kg.sweep(source, values=np.linspace(0, random.uniform(0.8, 2.5), 241))
        except kg.NoSolutionError:
            continue
        knees = [n for n, j in source.joints.items() if sorted(j.links) in map(sorted, groups)]
        if np.sin(run.transmission_angle(knees[-1])).min() > math.sin(math.radians(20)):
            return run, floating[0]


def walls(run, sides):
    """Around all the bars' poses; each wall is 60 thick."""
    pins = np.concatenate([*run.points.values()]) @ [1, 1j]
    normals = np.exp(2j * np.pi * np.arange(sides) / sides)
    seen = pins * normals.conj()[:, None]
    found = []
    for normal, points in zip(normals, seen, strict=True):
        face = points.real.max() + WIDTH / 2 + ROOM
        low, high = points.imag.min() - 70, points.imag.max() + 70
        corners = normal * (face + np.array([1j * low, 60 + 1j * low, 60 + 1j * high, 1j * high]))
        found.append(np.column_stack([corners.real, corners.imag]))
    return found


def task(seed, links=4):
    """Its kind, and the call with its targets and keywords."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    run, link = random_run(random, links)
    pins = [joint.at for joint in run.mechanism.joints.values() if link in joint.links]
    path = run.locate(link, np.mean(pins, axis=0) + random.normal(0, 25, 2))
    rows = np.linspace(0, 240, 12 if "path" in kind else int(kind[0])).round().astype(int)
    keywords = {"obstacles": walls(run, 4 + 4 * (seed // len(KINDS) % 2)), "width": WIDTH}
    keywords |= {"max_links": links, "length_unit": "mm"}
    if kind == "timed path":
        keywords["timing"] = run.inputs[run.mechanism.inputs[0]][rows]
    if "path" in kind:
        return kind, kg.synthesize_path, path[rows], keywords
    return kind, kg.synthesize_motion, np.column_stack([path, run.angles[link]])[rows], keywords
