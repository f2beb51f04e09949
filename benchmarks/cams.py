"""Cam balancers for the 158 mechanisms of truss5 and truss7, beside their spring units.

Each is checked by setting the roller on its polygon. An optional argument names a JSON list with a
range for each, as {"over": {input: [low, high]}}; by default they have their working ranges.
"""

import copy
import json
import os
import sys
import time
import warnings
from pathlib import Path

import numpy as np

import kinegraph as kg

sys.path.append(str(Path(__file__).parents[1]))
from tests.cams import energy_by_geometry

os.environ.setdefault("KINEGRAPH_COMPILE", "always")
warnings.simplefilter("ignore", kg.KinegraphWarning)


def timed(mechanism, *method, **request):
    """The balancer and its CPU time. A copy has nothing cached."""
    fresh, start = copy.copy(mechanism), time.process_time()
    return kg.balance(fresh, *method, **request), time.process_time() - start


derived = [each for truss in ("truss5", "truss7") for each in kg.derive(kg.example(truss))]
ranges = [each.over for each in derived]
if len(sys.argv) > 1:
    ranges = [row["over"] for row in json.loads(Path(sys.argv[1]).read_text())]
for each in derived[0], derived[-1]:  # compile
    timed(each.mechanism, "cam")

rows = []
for each, over in zip(derived, ranges, strict=True):
    bare = each.mechanism
    balancer, seconds = timed(bare, "cam", over=over)
    weight = 9.80665 * sum(link.mass for k, link in bare.links.items() if k != bare.ground)
    spread, allowed = energy_by_geometry(balancer, balancer.cams[0].profile)
    rows.append(
        (balancer.residual, balancer.springs[0].peak_force / weight, seconds, spread / allowed)
    )
residuals, forces, times, shares = np.array(rows).T
units = np.median([timed(each.mechanism, auxiliary=True)[1] for each in derived[::4]])

print(f"{len(rows)} balanced; worst residual {residuals.max():.1e} (target 1e-06)")
print(f"by geometry: at worst {shares.max():.2f} of what a profile true to 1e-5 allows")
print(f"force over weight: median {np.median(forces):.2f} (target 4),", end=" ")
print(f"nine in ten under {np.percentile(forces, 90):.1f}")
print(
    f"time: median {1e3 * np.median(times):.1f} ms (target 20 ms), worst {1e3 * times.max():.0f} ms"
)
print(f"spring units with dyads: median {1e3 * units:.1f} ms")
