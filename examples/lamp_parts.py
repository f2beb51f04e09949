"""A desk lamp, from its dimensions to a parts list. The catalogue is illustrative."""

from pathlib import Path

import numpy as np

import kinegraph as kg

here = Path(__file__).parent
lamp = kg.load(here / "lamp.toml")
catalogue = kg.load_catalogue(here / "springs.csv")

# The joints' travel from the drawn pose; an 80 g bulb; parallelogram bars of 0.1 g/mm.
over = {"shoulder": np.radians([-55, 5]), "elbow": np.radians([-30, 25])}
balancer = kg.balance(lamp, arm=60, anchor=40, payload={"bulb": 0.08}, density=1e-4, over=over)
print(balancer)
for duty in balancer.duties():
    print(f"  {duty.spring.link}: travel {duty.travel:.0f} mm, up to {duty.peak_force:.0f} N")

for mounting in ("direct", "cable"):
    parts = kg.choose_springs(
        balancer, catalogue, arm_range=(40, 90), anchor_range=(20, 60), mounting=mounting
    )
    print(f"{mounting} mounting leaves {parts.left:.1%} of the peak torque:")
    for choice in parts.choices:
        print(
            f"  {choice.duty.spring.link}: {choice.part.name}, arm {choice.arm:.1f} mm,"
            f" anchor {choice.anchor:.1f} mm, stretched up to {choice.extension[1]:.0f} mm"
        )
    for joint, bare in parts.holding.before.items():
        print(f"  {joint}: {parts.holding.after[joint]:.0f} of {bare:.0f} N·mm remain")
    for sentence in parts.advice:
        print(f"  {sentence}")

heavier = kg.adjust_for_payload(balancer, "bulb", [0.2], included=0.08)
for mount, (x, y) in zip(heavier.mounts, heavier.moves[0], strict=True):
    print(f"for a 200 g bulb, move {mount} by ({x:.1f}, {y:.1f}) mm")

errors = balancer.sensitivity(mass=0.02, stiffness=0.05)
print(f"with ±2% mass and ±5% stiffness, up to {errors.worst['shoulder']:.0f} N·mm at the shoulder")

bars = [link for name, link in balancer.machine.links.items() if name not in lamp.links]
print("auxiliary links:", ", ".join(f"{bar.name} ({bar.mass * 1e3:.0f} g)" for bar in bars))
kg.save_picture(balancer.machine, "lamp.png")
