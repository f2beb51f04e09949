"""The time that kits take, and kits with cams for the mechanisms of truss5 and truss7.

    python benchmarks/kits.py [--every N] [--reference FILE]

The second part takes every Nth of the 158, with bars 8% and pins 3% of the size. A reference is
JSON with a row for each, in the order of `derive`: its range `over`, and its `layers`, 0 for none.
"""

import argparse
import json
import statistics
import tempfile
import time
import warnings
from pathlib import Path

import timing  # noqa: F401  (compiles at the first call)

import kinegraph as kg


def seconds(make):
    """The least processor time of three runs, each on a mechanism that is read anew."""
    times = []
    for _ in range(3):
        start = time.process_time()
        found = make()
        times.append(time.process_time() - start)
    return min(times), found


def times():
    def anew(name):
        return kg.from_dict(kg.to_dict(kg.example(name)))

    for title, target, make in (
        ("Watt six-bar", 1, lambda: kg.kit(anew("watt"))),
        ("Stephenson six-bar", 1, lambda: kg.kit(anew("stephenson"))),
        ("Watt six-bar with its cam", 1, lambda: kg.kit(kg.balance(anew("watt"), "cam"))),
        ("Jansen leg", 2, lambda: kg.kit(anew("jansen"), "plywood", 3, pin=3)),
    ):
        spent, kit = seconds(make)
        with tempfile.TemporaryDirectory() as folder:
            saving, _ = seconds(lambda kit=kit, folder=folder: kit.save(folder, step=False))
        print(f"{title}: {spent:.2f} s (target {target} s), and {saving:.2f} s to save; {kit}")


def derived(every, reference):
    every_one = [d for name in ("truss5", "truss7") for d in kg.derive(kg.example(name))]
    rows = json.loads(reference.read_text()) if reference else [{}] * len(every_one)
    made, refused = [], 0
    for derivation, row in [*zip(every_one, rows, strict=True)][::every]:
        bare, start = derivation.mechanism, time.process_time()
        try:
            balancer = kg.balance(bare, "cam", over=row.get("over"))
            kit = kg.kit(balancer, width=0.08 * bare.size, pin=0.03 * bare.size)
        except kg.NoSolutionError as error:
            refused += 1
            print(f"{derivation}, for which the reference has {row.get('layers')}: {error}")
        else:
            made.append((kit, row.get("layers"), time.process_time() - start))
    median = statistics.median(spent for *_, spent in made)
    print(f"{len(made)} kits, {refused} refused; median {median:.2f} s")
    print(f"largest residual: {max(kit.design.residual for kit, *_ in made):.1e}")
    for least in (1, 2):
        print(
            f"safety factor of {least} or more: {sum(k.safety_factor >= least for k, *_ in made)}"
        )
    if reference:
        more = [kit.layers - layers for kit, layers, _ in made if layers]
        counts = sum(x < 0 for x in more), more.count(0), sum(x > 0 for x in more)
        print("against the reference: {} with fewer layers, {} as many, {} more".format(*counts))
        print(f"with no stack in the reference: {len(made) - len(more)} kits")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=4)
    parser.add_argument("--reference", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", kg.KinegraphWarning)
    times()
    derived(arguments.every, arguments.reference)
