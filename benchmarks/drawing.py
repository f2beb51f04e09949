"""`kinegraph draw` on a row of four-bars, as whole processes; and the sketches of chains."""

import resource
import subprocess
import sys
import tempfile
import time

import kinegraph as kg


def row(joints):
    """Each rocker drives the next through a coupler."""
    builder = kg.Builder(inputs="O0")
    for n in range(joints // 3 + 1):
        builder.joint(f"O{n}", "R", "ground", f"rocker{n}", at=(n, 0)).link(f"rocker{n}", mass=1)
        if n:
            builder.joint(f"A{n}", "R", f"rocker{n - 1}", f"rod{n}", at=(n - 0.9, 0.8))
            builder.joint(f"B{n}", "R", f"rod{n}", f"rocker{n}", at=(n - 0.1, 0.9))
    return builder.build()


def processor_seconds(*arguments):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, "-m", "kinegraph", *arguments], check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def main():
    with tempfile.TemporaryDirectory() as folder:
        times = []
        for joints in (100, 1000):
            kg.save(row(joints), file := f"{folder}/row.toml")
            times.append(processor_seconds("draw", file, "-o", f"{folder}/row.png"))
        small, large = times
        print(f"draw, 100 and 1,000 joints: {small:.1f} and {large:.1f} s, ", end="")
        print(f"{large / small:.1f}× (target at most 10×)")
        chains, start = list(kg.chains(links=8, dof=1)), time.process_time()
        kg.save_picture(chains, f"{folder}/chains.png", labels=False)
        print(f"a sheet of the 16 eight-link chains: {time.process_time() - start:.1f} s")


if __name__ == "__main__":
    main()
