"""Time both optima for twelve-link mechanisms, with their verification."""

import copy
import itertools

import numpy as np
from timing import seconds

import kinegraph as kg

chains = itertools.islice(kg.chains(links=12, dof=1), 0, None, 343)
mechanisms = [kg.random_geometry(chain, seed) for seed, chain in enumerate(chains)]
kg.balance(kg.example("watt"))  # compile

for method in ("tree", "fewest", "softest"):
    times = []
    for mechanism in mechanisms:
        # A copy starts with nothing cached.
        design = lambda m=mechanism, method=method: kg.balance(copy.copy(m), method)  # noqa: E731
        assert design().residual < 1e-9
        times.append(1e3 * min(seconds(design) for _ in range(3)))
    print(f"{method}: median {np.median(times):.0f} ms, worst {max(times):.0f} ms of {len(times)}")
