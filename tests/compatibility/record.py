"""Record a release in releases/NAME, beside the earlier ones, which never change.

    python -m tests.compatibility.record NAME

Run it at the release's commit, after extending MECHANISMS and RUNS by whatever the release adds.
"""

import contextlib
import json
import shutil
import sys
import tempfile
import tomllib
import warnings
from pathlib import Path

import kinegraph as kg
from tests.compatibility import survey

MECHANISMS = {
    "planar": """
        name = "Prüfstand <1>"
        ground = "frame"
        gravity = [1, -9]
        length_unit = "mm"
        inputs = ["A"]
        [joints]
        A = { type = "R", links = ["frame", "crank"], at = [0, 0] }
        B = { type = "R", links = ["crank", "rod", "upper arm"], at = [0, 10] }
        C = { type = "R", links = ["rod", "block"], at = [24, 0] }
        D = { type = "P", links = ["frame", "block"], at = [24, 0], axis = [1, 0] }
        E = { type = "slot", links = ["frame", "upper arm"], at = [-20, 25], axis = [1, 0.2] }
        F = { type = "R", links = ["frame", "pulley"], at = [0, -30] }
        [links]
        frame = { points = { hook = [5, 40] } }
        rod = { mass = 0.5, com = [12, 6], points = { tip = [10, 12] } }
        pulley = { mass = 0.25, com = [3, -30], points = { mark = [4, -30] } }
        [couplings]
        belt = { driver = "A", driven = "F", ratio = -1.5 }
        [springs]
        S = { ends = ["hook", "tip"], stiffness = 0.3, free_length = 12, initial_tension = 2 }
    """,
    "contacts": """
        inputs = ["A"]
        [joints]
        A = { type = "R", links = ["ground", "pinion"], at = [0, 0] }
        B = { type = "R", links = ["ground", "wheel"], at = [5, 0] }
        G = { type = "gear", links = ["pinion", "wheel"], radii = [2, 3] }
        C = { type = "P", links = ["ground", "rack"], at = [0, -2], axis = [1, 0] }
        D = { type = "P", links = ["ground", "follower"], at = [5, 4], axis = [0, 1] }
        [joints.T]
        type = "gear"
        links = ["pinion", "rack"]
        at = [0, -2]
        normal = [0, -1]
        radii = [2, "line"]
        [joints.K]
        type = "cam"
        links = ["wheel", "follower"]
        at = [5.5, 2]
        centers = ["lobe", [5.5, 3]]
        [joints.W]
        type = "rolling"
        links = ["ground", "roller"]
        at = [-6, -3]
        centers = ["line", [-6, -2]]
        [joints.X]
        type = "slot"
        links = ["rack", "roller"]
        at = [-6, -2]
        axis = [0, 1]
        [links]
        wheel = { points = { lobe = [5.5, 0] } }
        follower = { mass = 2 }
    """,
    "spatial": """
        inputs = ["A", "R"]
        [joints]
        A = { type = "H", links = ["ground", "nut"], at = [0, 0, 0], axis = [0, 0, 1], pitch = 0.1 }
        S = { type = "S", links = ["rod", "sleeve"], at = [0.5, 4, 3] }
        C = { type = "C", links = ["ground", "sleeve"], at = [0.5, 4.5, 0.5], axis = [1, 0, 0] }
        T = { type = "S", links = ["sleeve", "pad"], at = [2, 3, 1] }
        E = { type = "E", links = ["ram", "pad"], at = [2, 3, 1], normal = [1, 0.2, 0.1] }
        R = { type = "P", links = ["ground", "ram"], at = [3, 3, 0], axis = [1, 0, 0] }
        [joints.U]
        type = "U"
        links = ["nut", "rod"]
        at = [1, 0, 0]
        axis = [0, 0, 1]
        axis2 = [1, 0, 0]
        [links]
        rod = { mass = 1.5, com = [0.7, 2, 1.5] }
    """,
    "dimensions": """
        inputs = ["A"]
        [joints]
        A = { type = "R", links = ["ground", "crank"] }
        B = { type = "R", links = ["crank", "rod"] }
        C = { type = "R", links = ["rod", "rocker"], near = [1.2, -0.8] }
        D = { type = "R", links = ["ground", "rocker"] }
        [links]
        ground = { points = { A = [0, 0], D = [1, 0] } }
        crank = { length = 0.3 }
        rod = { length = 1.1, mass = 1 }
        rocker = { length = 0.8 }
    """,
    "topology": """
        space = "spatial"
        [joints]
        A = { type = "R", links = ["a", "b", "d"] }
        B = { type = "S", links = ["b", "c"] }
        C = { type = "C", links = ["c", "a"] }
    """,
    "multiple": """
        inputs = ["A:left", "A:right"]
        [joints]
        A = { type = "R", links = ["ground", "left", "right"], at = [0, 0] }
        [links]
        left = { mass = 1, com = [-1, 0.5], points = { L = [-2, 1] } }
        right = { mass = 2, com = [1, 0], points = { R = [2, 0] } }
    """,
}

FIVE_BAR = {"l1": 1.0, "l2": 0.2, "l5": 0.15, "xi_deg": 60, "axis": [0.8, 0.36, 0.48]}
FIVE_BAR |= {"alpha0_deg": 20, "beta0_deg": 45, "ratio": "-3/2"}
REQUESTS = {
    "five.json": json.dumps(FIVE_BAR | {"gamma_deg": [45, 135], "axis_d": [1, 0.1, 0]}),
    "tight.json": json.dumps(FIVE_BAR | {"gamma_deg": [45, 45.5]}),
    "bare.json": json.dumps(FIVE_BAR | {"ratio": "independent"}),
    "couplers.toml": "\n".join(
        f"{key} = {json.dumps(value)}" for key, value in (FIVE_BAR | {"l3": 0.9, "l4": 0.5}).items()
    ),
}

RUNS = """
--version
mobility watt --json
mobility bennett --tolerance 1e-6 --json
mobility saved/topology.toml --json
mobility saved/planar.toml --encoding cp1252 --json
mobility no-such-example --json
mobility watt --no-such-flag
chains --links 6
chains --links 8 --dof 1 --planar --non-fractionated --assortment 4,4 --count --jobs 1 --json
chains --links 7 --trusses --inversions --json
chains --links 8 --out listed --json
chains --links 99 --json
transform truss5 --delete L3 --slide J6:L4:0,1 -o made.toml --json
transform saved/planar.toml --output made.json --json
transform truss5 --delete nothing -o made.toml --json
derive truss5 --max-sliders 0 --distinct --json
derive four-bar --json
derive truss5 --max-sliders 0 --method fewest --arm 0.1 --anchor 0.1 --rank springs --out out --json
balance four-bar --joint-space A,B,D --equation --csv table.csv --json
balance watt --method fewest --no-parallelograms --json
balance watt --method softest --forbid crank --json
balance watt --density 0.3 --payload F=1 --machine made.toml --json
balance roll-pitch-arm --equation --json
balance four-bar --method softest --forbid coupler,rocker --approximate --over A=0:1.5 --json
balance four-bar --method softest --forbid coupler,rocker --json
balance saved/lamp.toml --over shoulder=-55deg:5deg --over elbow=-30deg:25deg \
--catalogue springs.csv --arm-range 40:90 --anchor-range 20:60 --mounting direct \
--csv table.csv --json
counterbalance two-link-arm --distance 0.1 -o made.toml --json
counterbalance four-bar --method fewest --payload tip=1 --json
assemble four-bar --at A=30deg --csv table.csv --json
assemble saved/dimensions.toml --json
sweep four-bar --steps 4 --json
sweep slider-crank --to 90deg --steps 6 --speed 10 --efforts --csv table.csv --json
sweep four-bar --input D --circuit --steps 12 --show tip
sweep four-bar --input D --circuit --steps 12 --json
sweep four-bar --input D --steps 4 --json
sweep rssr --to 0.2 --steps 2 --speed 1 --csv table.csv --json
sweep stewart --to P1=0.2 --to P2=0.1 --steps 4 --json
sweep four-bar --input D --to 180deg --json
sweep four-bar --steps 0 --json
fivebar five.json --best-phase -o made.toml --arrangement RSRSR --json
fivebar couplers.toml --json
fivebar bare.json --json
fivebar tight.json --json
draw four-bar -o made.svg --balance softest --trace tip --no-labels --json
draw truss5 -o made.png --graph --json
draw four-bar -o made.doc --json
convert four-bar made.txt --to pyslvs --json
convert saved/four-bar.pyslvs made.graphml --from pyslvs --json
convert watt made.xml --json
convert missing.toml made.json --json
"""


def save_files(folder):
    """What the release saves goes to saved/, and what users write lies beside them."""
    examples = Path(kg.__file__).parents[1] / "examples"
    (folder / "saved").mkdir(parents=True)
    shutil.copy(examples / "springs.csv", folder)
    for name, text in REQUESTS.items():
        (folder / name).write_text(text + "\n")
    files = {
        f"{name}.{extension}": kg.from_dict(tomllib.loads(text))
        for name, text in MECHANISMS.items()
        for extension in ("toml", "json", "graphml")
    }
    five = kg.FiveBar(1.0, 0.2, 0.15, 1.0, (0.8, 0.36, 0.48), 0.3, 0.8, ratio="-3/2")
    files |= {
        "lamp.toml": kg.load(examples / "lamp.toml"),
        "machine.toml": kg.balance(kg.example("watt"), density=0.3).machine,
        "five-bar.toml": five.couplers(0.8, 2.3)[0].mechanism("RSSRR"),
        "stephenson.g6": kg.example("stephenson"),
    }
    for name in ("four-bar", "slider-crank"):
        files |= dict.fromkeys([f"{name}.pyslvs", f"{name}.pylinkage.json"], kg.example(name))
    with warnings.catch_warnings(action="ignore", category=kg.KinegraphWarning):
        for name, mechanism in files.items():
            kg.save(mechanism, folder / "saved" / name)


def save_chains(folder):
    """Enumerations on disk, with their requests."""
    requests = {
        "inversions": {"links": 10, "inversions": True, "planar": False},
        "two-freedoms": {"links": 11, "dof": 2, "fractionated": True},
    }
    found = {}
    for name, request in requests.items():
        done = kg.write_chains(folder / name, **request)
        found[name] = {"request": request, "count": done.count, "shards": len(done.files)}
    return found


def run_in_copy(line, folder):
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        shutil.copytree(folder, scratch, dirs_exist_ok=True)
        return survey.run(line)


def record(release):
    release.mkdir(parents=True)
    files = release / "files"
    save_files(files)
    subjects = {
        "names": survey.names(),
        "flags": survey.flags(),
        "runs": {line: run_in_copy(line, files) for line in RUNS.strip().splitlines()},
        "saved": {path.name: survey.opened(path) for path in sorted(files.glob("saved/*"))},
        "chains": save_chains(release / "chains"),
    }
    for subject, entries in subjects.items():
        lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        (release / f"{subject}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(survey.RELEASES.resolve() / sys.argv[1])
