"""A concealed cabinet hinge, from its solids and its opening angle.

Lengths are in mm, seen from above. An 18 mm door overlays an 18 mm side, and the next door is 3 mm
away. A plain hinge would swing the door's edge into that one.
"""

import math

import kinegraph as kg

hinge = kg.synthesize_motion(
    [(0, 0, 0), (None, None, "-110deg")],  # shut; and open, wherever there is room
    max_links=6,
    max_sliders=0,
    body=[(0, 400), (-19, -1)],
    obstacles={"side": [(0, 18), (0, 500)], "next door": [(-403, -3), (-19, -1)]},
    region=[(18, 50), (10, 90)],  # on the inside of the side
    body_region=[(18, 90), (0, 30)],  # behind the door
    width=6,
    min_transmission="20deg",
    length_unit="mm",
    count=1,
    effort=0.3,
)[0]
print(
    f"{hinge}: {hinge.clearance:.2f} mm clear, transmission {math.degrees(hinge.transmission):.0f}°"
)
for name, joint in hinge.mechanism.joints.items():
    print(f"  {name} at ({joint.at[0]:.1f}, {joint.at[1]:.1f})")
kg.save(hinge, "hinge.toml")
kg.save_picture(
    {"shut": hinge, "open": kg.sweep(hinge.machine, values=hinge.values).assembly(-1)}, "hinge.png"
)
