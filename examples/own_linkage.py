"""Build a linkage in a script, compare its balancers, and see what a wrong spring does."""

import attrs

import kinegraph as kg

hatch = (
    kg.Builder(name="hatch", inputs=["A"])
    .joint("A", "R", "ground", "short_arm", at=(0, 0))
    .joint("B", "R", "short_arm", "lid", at=(0.20, 0.12))
    .joint("C", "R", "lid", "long_arm", at=(0.36, 0.16))
    .joint("D", "R", "ground", "long_arm", at=(0.10, -0.06))
    .link("short_arm", mass=0.3)
    .link("long_arm", mass=0.4)
    .link("lid", mass=4.0, com=(0.45, 0.20))
    .build()
)

print(kg.mobility(hatch))

for method in ("tree", "fewest", "softest"):
    balancer = kg.balance(hatch, method, arm=0.08, anchor=0.08)
    carried = sum(spring.parallelogram for spring in balancer.springs)
    print(f"{method:8} {balancer}, {carried} on parallelograms")

first, *others = balancer.springs
too_stiff = attrs.evolve(first, stiffness=1.01 * first.stiffness)
print(f"with one spring 1% too stiff, the residual is {kg.verify(hatch, [too_stiff, *others]):.1e}")
