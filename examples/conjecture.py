"""A conjecture that holds: the softest balancer is never stiffer than the tree's."""

from hypothesis import given, settings

import kinegraph as kg
from kinegraph import strategies


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(strategies.mechanisms(max_links=8))
def softest_is_no_stiffer(mechanism):
    tree, softest = kg.balance(mechanism), kg.balance(mechanism, "softest")
    assert softest.total_stiffness <= tree.total_stiffness * (1 + 1e-9)


softest_is_no_stiffer()
print("no counterexample among 30 mechanisms of up to eight links")
