"""All assemblies of a mechanism, as the real roots of its closure equations.

In the plane ``equations`` writes them and ``roots`` solves them. In space ``linkage`` cuts the
graph down, ``spatial`` splits it into groups of loops, and ``monodromy`` solves each.
"""
