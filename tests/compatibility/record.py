"""Record a release in releases/NAME, beside the earlier ones, which never change.

    python -m tests.compatibility.record NAME

Run it at the release's commit, after extending MECHANISMS and RUNS by whatever the release adds.
"""

# ruff: noqa: E501  (an inline table of TOML cannot be broken)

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
    "lid": """
        length_unit = "mm"
        inputs = ["hinge"]
        [joints]
        hinge = { type = "R", links = ["ground", "lid"], at = [0, 0], limits = [0, "80deg"] }
        [links.lid]
        mass = "26 lb"
        com = [400, 0]
        inertia = 6e5
        points = { grip = [800, 0] }
    """,
    "forces": """
        length_unit = "mm"
        inputs = ["A"]
        [joints]
        A = { type = "R", links = ["ground", "crank"], at = [0, 0], limits = ["-30deg", 1] }
        B = { type = "R", links = ["crank", "rod"], at = [0, 100] }
        C = { type = "R", links = ["rod", "block"], at = [240, 0] }
        D = { type = "P", links = ["ground", "block"], at = [240, 0], axis = [1, 0], limits = [-90, 70] }
        W = { type = "weld", links = ["block", "pad"] }
        [links]
        ground = { points = { foot = [-200, -50], hook = [100, 300] } }
        crank = { mass = 1, inertia = "bar" }
        rod = { mass = 2, inertia = "plate", points = { eye = [120, 90] } }
        pad = { mass = 0.5, com = [250, 5], inertia = 40 }
        [forces]
        pull = { type = "extension_spring", ends = ["hook", "eye"], stiffness = 0.2, free_length = 90, initial_tension = 4 }
        push = { type = "compression_spring", ends = ["foot", "C"], stiffness = 0.1, free_length = 600 }
        strut = { type = "gas_strut", ends = ["foot", "eye"], force = "20 lbf", progression = 1.3, length = 450, stroke = 200 }
        coil = { type = "torsion_spring", joint = "A", stiffness = 900, rest = "15deg" }
        rope = { type = "constant", ends = ["hook", "B"], force = 7 }
        ram = { type = "constant", joint = "D", force = -3 }
        dashpot = { type = "damper", ends = ["hook", "C"], coefficient = 0.01 }
        drag = { type = "damper", joint = "B", coefficient = 5 }
    """,
    "inertias": """
        inputs = ["A", "B"]
        [joints]
        A = { type = "R", links = ["ground", "post"], at = [0, 0, 0], axis = [0, 0, 1] }
        B = { type = "R", links = ["post", "arm"], at = [0, 0, 1], axis = [0, 1, 0], limits = [-1, 1] }
        [links]
        post = { mass = 3, com = [0, 0.1, 0.5], inertia = [0.2, 0.25, 0.1] }
        [links.arm]
        mass = 2
        com = [0.4, 0, 1]
        inertia = [[0.1, 0.01, 0], [0.01, 0.3, 0.02], [0, 0.02, 0.3]]
        points = { tool = [0.8, 0, 1] }
    """,
    "measured": """
        inputs = ["foot~eye"]
        [joints]
        A = { type = "R", links = ["ground", "arm"], at = [0, 0] }
        [links]
        ground = { points = { foot = [0.1, -0.02] } }
        arm = { mass = 1, com = [0.2, 0], points = { eye = [0.12, 0.03] } }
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
    "struts.csv": "name,force (N),length (mm),stroke (mm),progression\n"
    + "\n".join(f"G-{force},{force},485,200,1.3" for force in (200, 300, 400, 600)),
    "path.csv": "x (mm),y (mm)\n0,0\n20,8\n40,10\n60,6",
    "poses.csv": "x,y,angle (deg)\n0,0,0\n30,12,15\n50,35,40",
    "pairs.csv": "input (deg),output (deg)\n0,0\n30,18\n60,40",
    "arm.urdf": """<robot name="arm"><link name="base"/>
<link name="arm"><inertial><origin xyz="0.2 0 0"/><mass value="2"/>
<inertia ixx="0.01" iyy="0.03" izz="0.03" ixy="0" ixz="0" iyz="0"/></inertial></link>
<joint name="lift" type="revolute"><parent link="base"/><child link="arm"/><axis xyz="0 1 0"/>
<limit lower="-1" upper="0.5" effort="9" velocity="1"/></joint></robot>""",
}

# The folders of derive: a bundled example, and the keywords. The last of several parts is removed.
DERIVATIONS = {
    "plain": ("truss5", {}),
    "auxiliary": ("truss5", {"auxiliary": True, "density": 0.2, "arm": 0.1, "anchor": 0.1}),
    "direct": ("four-bar", {"max_sliders": 0, "method": "direct"}),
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
convert saved/forces.toml made.xml --lock A=10deg --json
convert slider-crank parts.dxf --hole 6mm --hole A=12mm --json
mobility arm.urdf --limits --json
chains --links 8 --assortments --json
derive four-bar --max-sliders 1 --auxiliary --density 0.2 --rank moment --all --out out --json
derive four-bar --max-sliders 0 --method direct --reach 2 --out out --json
balance two-link-arm --method direct --region ground=0,0.05:0.3 --reach 0.5 --csv table.csv --json
balance two-link-arm --tolerance 30% --json
balance slider-crank --auxiliary --machine made.toml --json
payloads saved/lamp.toml bulb 0 80g 300g --move arm --csv table.csv --json
place-spring saved/lid.toml gas_strut --region ground=-50:150,-300:-50 \
--region lid=100:400,-40:-10 --progression 1.3 --machine made.toml --csv table.csv --json
place-spring saved/lid.toml gas_strut --region ground=-50:150,-300:-50 \
--region lid=100:400,-40:-10 --catalogue struts.csv --side-by-side 2 --reserve 5 --json
place-spring saved/lid.toml torsion_spring --joint hinge --over hinge=0:60deg --csv table.csv --json
place-spring saved/lid.toml torsion_spring --joint hinge --tolerance 0.01% --json
inverse two-link-arm --point tip=0.3,400mm --csv table.csv --json
inverse two-link-arm --point tip=30,40 --json
sweep saved/lid.toml --steps 4 --efforts --hand grip=0,1 --csv table.csv --json
dynamics slider-crank --speed 300rpm --steps 12 --reactions --flywheel 0.02 --csv table.csv --json
dynamics slider-crank --speed 30 --steps 12 --counterweights --distance 0.1 --machine made.toml --json
simulate saved/lid.toml --time 2 --steps 4 --start hinge=60deg --csv table.csv --json
simulate two-link-arm --time 0.1 --steps 2 --speed elbow=1 --effort shoulder=2 --json
synthesize path.csv --max-links 4 --count 1 --effort 0.2 --out out --json
synthesize poses.csv --max-links 4 --count 1 --effort 0.2 --json
synthesize pairs.csv --max-links 4 --count 1 --effort 0.2 --json
tolerance four-bar --of tip --error 0.1mm --error crank=0.05mm --steps 4 --derivatives --json
draw four-bar -o made.html --steps 4 --json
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
    files |= {f"{name}.xml": files[f"{name}.toml"] for name in ("forces", "inertias")}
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


def save_derivations(folder):
    """Interrupted runs of derive, with their requests and what they gave when whole."""
    found = {}
    for name, (example, request) in DERIVATIONS.items():
        derived = kg.derive(kg.example(example), directory=folder / name, **request)
        found[name] = {"example": example, "request": request, "rows": [d.row() for d in derived]}
        *_, last = parts = sorted((folder / name).iterdir())
        found[name]["missing"] = int(len(parts) > 1)
        if found[name]["missing"]:
            last.unlink()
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
        "derivations": save_derivations(release / "derivations"),
        "returned": survey.returned(),
    }
    for subject, entries in subjects.items():
        lines = (f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
        (release / f"{subject}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record(survey.RELEASES.resolve() / sys.argv[1])
