"""Three paths of Bulatović, Miodragović and Bošković (Mech. Mach. Theory 95, 2016).

Each has its points, its timing, and the sum of squared misses of their published four-bar, scored
from its rounded dimensions. The points are as the four-bar-rs project tabulates them.
"""

import numpy as np

LOOP = """
    0.5,1.1  0.4,1.1  0.3,1.1  0.2,1  0.1,0.9  0.05,0.75  0.02,0.6  0,0.5  0,0.4  0.03,0.3
    0.1,0.25  0.15,0.2  0.2,0.3  0.3,0.4  0.4,0.5  0.5,0.7  0.6,0.9  0.6,1
"""
EIGHT = """
    4.15,2.21  4.5,2.18  4.53,1.83  4.13,1.68  3.67,1.58  2.96,1.33  2.67,1.06  2.63,0.82
    2.92,0.81  3.23,1.07  3.49,1.45  3.76,1.87
"""
CUSP = """
    7.03,5.99  6.95,5.45  6.77,5.03  6.4,4.6  5.91,4.03  5.43,3.56  4.93,2.94  4.67,2.6
    4.38,2.2  4.04,1.67  3.76,1.22  3.76,1.97  3.76,2.78  3.76,3.56  3.76,4.34  3.76,4.91
    3.76,5.47  3.8,5.98  4.07,6.4  4.53,6.75  5.07,6.85  5.05,6.84  5.89,6.83  6.41,6.8
    6.92,6.58
"""


def _points(text):
    return np.array([point.split(",") for point in text.split()], dtype=float)


PATHS = {
    "timed loop": (_points(LOOP), np.radians(np.arange(0, 360, 20)), 0.009115),
    "figure eight": (_points(EIGHT), None, 0.0001489),
    "cusp": (_points(CUSP), None, 0.03873),
}
