"""A conjecture that fails: a five-bar that passes the triangle test can jam as an RSSRR."""

from hypothesis import find, settings

import kinegraph as kg
from kinegraph import strategies


def jams_on_the_way(design):
    try:
        return not kg.is_crank(design.mechanism("RSSRR"))
    except kg.AssemblyError:  # it does not even start
        return False


search = settings(max_examples=500, derandomize=True, database=None)
design = find(strategies.five_bar_designs(), jams_on_the_way, settings=search)
assert design.two_cranks().turns
assert not design.rssrr().turns
print(design, design.two_cranks(), design.rssrr(), sep="\n")
print("A moves only from {:.3f} to {:.3f}".format(*kg.sweep(design.mechanism("RSSRR")).range))
