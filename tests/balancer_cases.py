"""Sixteen balancers from S. Kim, "Synthesis method of a static balancer using truss".

Stiffnesses are in N/m, for arm 0.15 m and anchor 0.10 m, with the thesis's misprints corrected.
The two optima come from a separate program.
"""

from typing import NamedTuple

import kinegraph as kg

LENGTHS = {"arm": 0.15, "anchor": 0.10}


class Case(NamedTuple):
    truss: str
    deleted: str
    sliders: list
    joint_space: str
    published: dict
    fewest: int
    softest: float

    def mechanism(self):
        mechanism = kg.delete_link(kg.example(self.truss), self.deleted)
        for slider in self.sliders:
            mechanism = kg.to_slider(mechanism, *slider)
        return mechanism


CASES = {
    "four-bar": Case(
        "truss5", "L3", [], "J1 J2 J4", {"L1": 571.693, "L2": 280.307, "L4": 71.613}, 2, 457.29
    ),
    "slider-crank": Case(
        "truss5", "L3", [("J6", "L4")], "J1 J2 J4", {"L1": 571.693, "L2": 280.307}, 2, 851.51
    ),
    "swinging block": Case(
        "truss5", "L3", [("J4", "L4")], "J1 J2 J6", {"L1": 405.778, "L2": 120.131}, 2, 525.7
    ),
    "turning block": Case(
        "truss5", "L3", [("J4", "L2")], "J1 J2 J6", {"L1": 405.778, "L4": 71.245}, 2, 476.83
    ),
    "cardanic": Case(
        "truss5", "L3", [("J6", "L4", (0, 1)), ("J1", "L1", (1, 0))], "", {"L2": 280.307}, 1, 280.31
    ),
    "Stephenson": Case(
        "truss7",
        "L5",
        [],
        "J1 J8 J3 J4 J6",
        {"L1": 1055.996, "L2": 197.983, "L3": 610.376, "L4": 194.304, "L6": 191.23},
        3,
        1893.75,
    ),
    "Stephenson slider 1": Case(
        "truss7",
        "L5",
        [("J6", "L6")],
        "J2 J8 J3 J4 J9",
        {"L1": 273.315, "L2": 788.363, "L3": 1342.989, "L4": 490.492},
        3,
        1956.07,
    ),
    "Stephenson slider 2": Case(
        "truss7",
        "L5",
        [("J2", "L2")],
        "J1 J8 J3 J4 J6",
        {"L1": 1055.996, "L3": 610.376, "L4": 194.304, "L6": 191.23},
        3,
        1911.4,
    ),
    "Stephenson slider 3": Case(
        "truss7",
        "L5",
        [("J1", "L1")],
        "J2 J8 J3 J4 J9",
        {"L2": 788.363, "L3": 1342.989, "L4": 490.492, "L6": 191.23},
        3,
        2383.8,
    ),
    "Stephenson slider 4": Case(
        "truss7",
        "L5",
        [("J9", "L4")],
        "J1 J8 J3 J4 J6",
        {"L1": 1055.996, "L2": 197.983, "L3": 610.376, "L6": 191.23},
        3,
        1834.6,
    ),
    "Stephenson slider 5": Case(
        "truss7",
        "L5",
        [("J4", "L3")],
        "J1 J8 J3 J6 J9",
        {"L1": 1544.28, "L2": 197.983, "L3": 204.201, "L6": 632.529},
        3,
        2397.6,
    ),
    "Watt": Case(
        "truss7",
        "L6",
        [],
        "J1 J8 J3 J4 J5",
        {"L1": 635.374, "L2": 197.983, "L3": 715.4, "L4": 305.213, "L5": 49.033},
        3,
        1542.32,
    ),
    "Watt slider 1": Case(
        "truss7",
        "L6",
        [("J7", "L5")],
        "J1 J8 J3 J4 J5",
        {"L1": 635.374, "L2": 197.983, "L3": 715.4, "L4": 305.213},
        3,
        1647.74,
    ),
    "Watt slider 2": Case(
        "truss7",
        "L6",
        [("J8", "L2")],
        "J1 J2 J3 J4 J5",
        {"L1": 942.745, "L3": 588.765, "L4": 305.219, "L5": 49.033},
        3,
        1807.45,
    ),
    "Watt slider 3": Case(
        "truss7",
        "L6",
        [("J2", "L2")],
        "J1 J8 J3 J4 J5",
        {"L2": 686.867, "L3": 715.4, "L4": 305.213, "L5": 49.033},
        3,
        1666.39,
    ),
    "Watt slider 4": Case(
        "truss7",
        "L6",
        [("J1", "L1")],
        "J2 J8 J3 J4 J5",
        {"L2": 788.363, "L3": 1223.826, "L4": 305.213, "L5": 49.033},
        3,
        1658.58,
    ),
}
