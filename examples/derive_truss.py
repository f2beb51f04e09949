"""The main job: every mechanism that a truss gives, each with a verified gravity balancer."""

import kinegraph as kg

truss = kg.example("truss5")
derived = list(kg.derive(truss, method="softest", arm=0.15, anchor=0.10))
balanced = [d for d in derived if d.balancer]
print(f"{truss.name}: {len(derived)} mechanisms, {len(balanced)} balanced exactly")

for d in sorted(balanced, key=lambda d: d.balancer.total_stiffness):
    steps = ", ".join(map(str, d.steps))
    print(f"{d.balancer.total_stiffness:8.1f} N/m  residual {d.balancer.residual:.0e}  {steps}")

for d in derived:
    if not d.balancer:
        print(f"\n{', '.join(map(str, d.steps))}:\n  {d.reason}")
