"""Machines with inertia, for the tests and the benchmark of dynamics."""

import numpy as np
from scipy.spatial.transform import Rotation

import kinegraph as kg

# The double four-bar of the IFToMM library: t, then x, y, vx and vy of the first crank's tip.
DOUBLE_FOUR_BAR = [
    (1.0, -0.19502030194959705, -0.9807992056621416, -6.676678036880931, 1.327578325161588),
    (4.0, 0.1176161023761094, 0.9930591384514079, 1.069039265026986, -0.1266150491657222),
    (7.0, -0.9582707548895949, -0.2858621351689062, -1.5770002352253685, 5.286440629772705),
    (10.0, 0.32845811153465815, 0.9445185381807422, 1.4230514701931771, -0.4948688454718569),
]


def double_four_bar():
    """Five uniform bars of 1 m and 1 kg, with the three cranks upright."""
    builder = kg.Builder(gravity=(0, -9.81), inputs=["A0"])
    tops = ["crank0", "bar0"], ["crank1", "bar0", "bar1"], ["crank2", "bar1"]
    for i, links in enumerate(tops):
        builder.joint(f"A{i}", "R", "ground", f"crank{i}", at=(i, 0))
        builder.joint(f"B{i}", "R", *links, at=(i, 1))
    for name in ("crank0", "crank1", "crank2", "bar0", "bar1"):
        builder.link(name, mass=1, inertia="bar")
    return builder.build()


def squeezer():
    """Andrews' squeezer, with the data of the Test Set for IVP Solvers."""
    builder = kg.Builder(gravity=(0, 0), inputs=["O"])
    for name, at, *links in [
        ("O", (0, 0), "ground", "OF"),
        ("A", (-0.06934, -0.00227), "ground", "AG", "AH"),
        ("B", (-0.03635, 0.03273), "ground", "BDE"),
        ("E", (-0.020960022346354336, 0.0012951691937066864), "FE", "BDE", "EG", "HE"),
        ("F", (0.006986674115451445, -0.0004317230645688955), "OF", "FE"),
        ("G", (-0.03399720388583998, 0.01646197167499768), "EG", "AG"),
        ("H", (-0.03163313450740889, -0.015618868668304536), "HE", "AH"),
    ]:
        builder.joint(name, "R", *links, at=at)
    eye = {"D": (-0.010472393888814623, 0.025357788530275253)}
    for name, mass, inertia, com in [
        ("OF", 0.04325, 2.194e-6, (0.0009182485980307614, -5.674074562905483e-05)),
        ("FE", 0.00365, 4.41e-7, (-0.0044914333599330725, 0.0002775362557942899)),
        ("BDE", 0.02373, 5.255e-6, (-0.018742186670315457, 0.020485106789073934)),
        ("EG", 0.00706, 5.667e-7, (-0.030222939830158887, 0.012071182356663938)),
        ("AG", 0.0705, 1.169e-5, (-0.05323682815570414, 0.016631847966616306)),
        ("HE", 0.00706, 5.667e-7, (-0.028543268536783597, -0.010722254707252287)),
        ("AH", 0.05498, 1.912e-5, (-0.059262402801791715, -0.010600698332712844)),
    ]:
        builder.link(name, mass=mass, inertia=inertia, com=com, points=eye if name == "BDE" else {})
    spring = kg.CoilSpring("spring", ["C", "D"], stiffness=4530, free_length=0.07785)
    return builder.link("ground", points={"C": (0.014, 0.072)}).build().replace(springs=[spring])


def massive(mechanism, seed=0):
    """With a random mass, mass centre and inertia on every link."""
    random, links, d = np.random.default_rng(seed), [], mechanism.dimension
    for link in mechanism.links.values():
        places = [j.at for j in mechanism.joints.values() if link.name in j.links and j.at]
        com = np.mean(places, axis=0) + 0.1 * mechanism.size * random.normal(size=d)
        turn, mass = Rotation.from_rotvec(random.normal(size=3)).as_matrix(), random.uniform(0.5, 2)
        tensor = turn * random.uniform(0.03, 0.06, 3) @ turn.T * mass * mechanism.size**2
        inertia = tensor.tolist() if d == 3 else tensor[2, 2]
        links.append(link.replace(mass=mass, com=com.tolist(), inertia=inertia))
    return mechanism.replace(links=links)


def in_millimetres(mechanism):
    """The same machine, which must be drawn in metres, and have no limits or force elements."""
    tree = kg.to_dict(mechanism) | {"length_unit": "mm"}
    for entry in (*tree["joints"].values(), *tree["links"].values()):
        for key in entry.keys() & {"at", "com", "radii", "pitch", "inertia"}:
            entry[key] = np.multiply(entry[key], 1e6 if key == "inertia" else 1e3).tolist()
        if "points" in entry:
            entry["points"] = {k: [1e3 * x for x in at] for k, at in entry["points"].items()}
    return kg.from_dict(tree)


def lid(limits=(0, "80deg")):
    """A uniform lid of 12 kg and 800 mm, which is shut as drawn."""
    builder = kg.Builder(length_unit="mm").joint(
        "A", "R", "ground", "lid", at=(0, 0), limits=limits
    )
    return builder.link("lid", mass=12, points={"handle": (800, 0)}, inertia="bar")
