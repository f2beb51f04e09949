"""Time the Hypothesis strategies, per example, at ten links and for nine-link trusses."""

from hypothesis import HealthCheck, given, settings
from timing import seconds

import kinegraph as kg
from kinegraph import strategies

EXAMPLES = 40
CASES = {
    "chains(10)": strategies.chains(10, min_links=10),
    "mechanisms(10)": strategies.mechanisms(10, min_links=10),
    "mechanisms(10, max_sliders=6)": strategies.mechanisms(10, min_links=10, max_sliders=6),
    "trusses(9)": strategies.trusses(9, min_links=9),
    "derivations(9)": strategies.derivations(9),
}

for title, strategy in CASES.items():
    drawn = []

    @settings(
        max_examples=EXAMPLES, deadline=None, database=None, suppress_health_check=list(HealthCheck)
    )
    @given(strategy)
    def draw(example):
        drawn.append(example)  # noqa: B023

    draw()  # loads the solvers and lists the chains
    each = seconds(draw) / EXAMPLES
    counts = {kg.mobility(getattr(example, "mechanism", example)).count for example in drawn}
    assert counts == {0 if title.startswith("trusses") else 1}
    print(f"{title}: {each * 1e3:.0f} ms an example (target 50 ms)")
