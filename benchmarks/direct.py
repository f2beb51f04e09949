"""Count and time direct springs for the 16 published mechanisms, with their verification."""

import copy
import os
import sys
import time
from pathlib import Path

import numpy as np

import kinegraph as kg

sys.path.append(str(Path(__file__).parents[1]))
from tests.balancer_cases import CASES

os.environ.setdefault("KINEGRAPH_COMPILE", "always")


def seconds(work):
    """CPU time."""
    start = time.process_time()
    work()
    return time.process_time() - start


kg.balance(kg.example("watt"), "direct")  # compile
found, times = [], []
for case in CASES.values():
    mechanism, six_bar = copy.copy(case.mechanism()), case.truss == "truss7"  # nothing is cached
    reach = 1.5 if six_bar else 0.75
    took = seconds(lambda m=mechanism, r=reach: found.append(kg.balance(m, "direct", reach=r)))
    times += [took] * six_bar
print(f"springs: {sum(len(each.springs) for each in found)} (target at most 38)")
print(f"worst residual: {max(kg.verify(each.machine) for each in found):.0e} (target 1e-09)")
print(f"six-bar: median {np.median(times):.2f} s (target 0.5 s), worst {max(times):.2f} s")
took = seconds(lambda: found.extend(kg.derive(kg.example("truss7"), method="direct")))
exact = [each.balancer for each in found[len(CASES) :] if each.balancer]
print(f"truss7: {len(exact)} of {len(found) - len(CASES)} balanced in {took:.0f} s")
