"""A chest's lid: from three poses to a four-bar hinge, and on to its gas strut.

Lengths are in mm. The chest's back wall is at x = 0 and its rim at y = 0. The lid is 600 long.
"""

import math

import kinegraph as kg

# The lid's rear edge, and its angle: shut, clear of the rim, and open without reaching behind.
poses = [(0, 0, 0), (15, 6, math.radians(30)), (60, 10, math.radians(75))]
under_the_lid = [(10, 300), (-120, -10)]
hinge, *others = kg.synthesize_motion(
    poses,
    size=100,
    region=[(20, 220), (-160, -30)],  # on the side wall, below the rim
    pivots={"B": under_the_lid, "C": under_the_lid},  # the lid's own pins, while it is shut
    lengths=(30, 220),
    min_transmission="30deg",
    max_sliders=0,
    length_unit="mm",
)
print(f"{1 + len(others)} hinges meet the poses; the first has an error of {hinge.error:g}")
print(f"least transmission angle: {math.degrees(hinge.transmission):.0f}°")
for name, joint in hinge.mechanism.joints.items():
    print(f"  {name} at ({joint.at[0]:.1f}, {joint.at[1]:.1f})")

# The mechanism is drawn shut. Give its lid a mass, and let a strut carry it.
lid = hinge.mechanism.links[hinge.link].replace(mass=8, com=(300, 10))
chest = hinge.mechanism.replace(links={**hinge.mechanism.links, hinge.link: lid})
strut = kg.place_spring(
    chest,
    "gas_strut",
    {"ground": [(20, 400), (-350, -40)], hinge.link: [(60, 400), (-40, -10)]},
    over={"A": sorted(hinge.values[[0, -1]])},
    progression=1.3,
    length_ratio=1.7,
)
print(strut)
kg.save(strut.machine, "chest.toml")
kg.save_picture(strut.machine, "chest.png")
