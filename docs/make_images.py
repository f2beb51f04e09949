"""Make the manual's pictures, in docs/images. Those of web pages need Chromium.

Given the names of pages, as in ``make_images.py solids lid``, it makes only theirs.
"""

import contextlib
import io
import re
import runpy
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import ezdxf
import numpy as np
from ezdxf.addons.drawing import Frontend, RenderContext, config
from ezdxf.addons.drawing.matplotlib import MatplotlibBackend
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import kinegraph as kg

IMAGES = Path(__file__).resolve().parent / "images"
OFFLINE = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
NOTE = {"color": "#59636e", "size": 10}
POINTER = {"arrowstyle": "-", "color": "#59636e", "linewidth": 0.6, "shrinkB": 3}


def save(image, name):
    """With few colours, which keeps the file small."""
    few = image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE)
    few.save(IMAGES / name, optimize=True)
    print(f"wrote {name}, {(IMAGES / name).stat().st_size // 1000} kB")


def save_figure(figure, name):
    figure.savefig(stream := io.BytesIO(), format="png", dpi=100)
    save(Image.open(stream), name)


def point_at(ax, text, target, offset):
    look = {"textcoords": "offset points", "ha": "center", "va": "center", **NOTE}
    ax.annotate(text, target, offset, arrowprops=POINTER, **look)


def spring_unit():
    along = np.array([np.cos(0.3), np.sin(0.3)])
    builder = kg.Builder().joint("O", "R", "ground", "link", at=(0, 0))
    link = builder.link("link", mass=2, com=0.8 * along, points={"end": along}).build()
    balancer = kg.balance(link, arm=0.45, anchor=0.4)
    (spring,) = balancer.springs
    ax = kg.draw(balancer, Figure((5.6, 3), layout="constrained").add_subplot(), labels=False)
    for arrow in [shapes for shapes in ax.collections if shapes.get_gid() == "input"]:
        arrow.remove()
    point_at(ax, "anchor, h\n(stays upright)", 0.7 * spring.anchor, (-62, 8))
    point_at(ax, "pivot", (0, 0), (-50, 0))
    point_at(ax, "arm, b\n(turns with the link)", 0.55 * spring.arm, (45, -38))
    point_at(
        ax,
        "spring of stiffness k\nand zero free length",
        (spring.anchor + spring.arm) / 2,
        (50, 48),
    )
    point_at(ax, "mass m,\nat l from the pivot", 0.8 * along, (30, -42))
    ax.set_title("Balanced at every angle when k·b·h = m·g·l", size=11)
    save_figure(ax.figure, "spring-unit.png")


def derivation():
    truss = kg.example("truss5")
    linkage = kg.delete_link(truss, "L3")
    stages = {
        "A truss cannot move": truss,
        "Delete L3: a four-bar": linkage,
        "Slide L4 at J6: a slider-crank": kg.to_slider(linkage, "J6", "L4"),
    }
    figure = Figure((11, 3.8), layout="constrained")
    for ax, (title, mechanism) in zip(figure.subplots(1, 3), stages.items(), strict=True):
        weightless = mechanism.replace(links=[k.replace(mass=0) for k in mechanism.links.values()])
        kg.draw(weightless, ax).set_title(title, size=11)
    save_figure(figure, "derivation.png")


def contacts():
    figure = Figure((11, 2.6), layout="constrained")
    axes = iter(figure.subplots(1, 4))
    for name, step in (("four-bar", "cam for coupler"), ("slider-crank", "slot for block")):
        given, *others = kg.derive(kg.example(name), 0, max_contacts=1)
        replaced = next(derived for derived in others if str(derived.steps[0]) == step)
        for title, mechanism in ((name, given.mechanism), (step, replaced.mechanism)):
            links = [link.replace(mass=0) for link in mechanism.links.values()]
            kg.draw(mechanism.replace(links=links), next(axes)).set_title(title, size=11)
    save_figure(figure, "contacts.png")


def five_bar():
    xi, alpha0, beta0 = np.radians([20, 70, 10])
    five = kg.FiveBar(1.0, 0.35, 0.3, xi, (0.6, 0.8, 0), alpha0, beta0, ratio=1)
    mechanism = five.with_couplers(0.75, 0.65).mechanism("RSRSR")
    figure = Figure((5.6, 3.8))
    ax = figure.add_axes((-0.1, -0.25, 1.2, 1.5), projection="3d")
    kg.draw(mechanism, ax, trace=["B", "D"]).set_axis_off()
    b, c, d = (np.array(mechanism.joints[name].at) for name in "BCD")
    spokes = np.linspace((b - c) / 0.75, (d - c) / 0.65, 20)
    spokes /= np.linalg.norm(spokes, axis=1, keepdims=True)
    ax.plot(*(c + 0.15 * spokes).T, color=NOTE["color"], linewidth=1)
    ax.text(*(c + 0.22 * spokes[10]), "γ", ha="center", va="center", **NOTE)
    ax.plot(*np.transpose([b, d]), color=NOTE["color"], linewidth=0.8, linestyle="--")
    save_figure(figure, "five-bar.png")


def watt():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        runpy.run_path(str(IMAGES.parents[1] / "examples" / "picture.py"))
        save(Image.open("watt.png"), "watt.png")


def symbols():
    """A lid with each kind of force on it."""
    cells = {}
    for kind, keys in {
        "gas_strut": {"ends": ["foot", "eye"], "force": 100},
        "extension_spring": {"ends": ["foot", "eye"], "stiffness": 1, "free_length": 0.1},
        "compression_spring": {"ends": ["foot", "eye"], "stiffness": 1, "free_length": 1},
        "damper": {"ends": ["foot", "eye"], "coefficient": 1},
        "constant": {"ends": ["foot", "eye"], "force": 1},
        "torsion_spring": {"joint": "A", "stiffness": 1},
    }.items():
        foot = {"foot": (0.5, 0)} if "ends" in keys else {}
        cells[kind] = kg.Mechanism(
            [kg.Joint("A", "R", ["ground", "lid"], (0, 0))],
            [kg.Link("ground", points=foot), kg.Link("lid", points={"eye": (0.3, 0.5)})],
            forces=[kg.Force("force", kind, **keys)],
        )
    save_figure(kg.draw_sheet(cells, columns=6), "forces.png")


def screenshot(page, fragment, width, height):
    with tempfile.TemporaryDirectory() as folder:
        browser, shot = shutil.which("chromium") or "chromium-browser", Path(folder, "shot.png")
        options = ["--headless", "--no-sandbox", "--hide-scrollbars", f"--screenshot={shot}"]
        options += OFFLINE
        options += [f"--user-data-dir={folder}/profile", f"--window-size={width},{height}"]
        address = Path(page).resolve().as_uri() + fragment
        subprocess.run([browser, *options, address], check=True, capture_output=True)
        return Image.open(shot).copy()


def atlas():
    truss = kg.example("truss7")
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder, "report.html")
        kg.write_report(kg.derive(truss, auxiliary=True), page, source=truss)
        for name, chosen in (("atlas.png", ""), ("atlas-detail.png", "#005")):
            save(screenshot(page, chosen, 1280, 740), name)


def kits():
    """The assembly pages of the kits that the manual saves."""
    for page, saved, view, name in (
        ("cutting.md", "leg", "explode=0.5&yaw=0.8", "kit.png"),
        ("gallery/walking-toy.md", "toy", "explode=0.1", "walking-toy.png"),
        ("gallery/from-the-atlas.md", "four-bar", "yaw=2.6", "atlas-kit.png"),
    ):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(IMAGES.parents[1] / "examples", "examples")
            exec(code_of(IMAGES.parent / page), {})
            shot = screenshot(f"{saved}/assembly.html", f"#pose=0&{view}", 1100, 800)
            save(shot.crop((0, 0, 1100, 654)), name)


def proposals():
    """The pages of two briefs, half way."""
    for brief, name in (("lift_up_table", "proposals"), ("concealed_hinge", "hinge-proposals")):
        with tempfile.TemporaryDirectory() as folder:
            found = kg.design(IMAGES.parents[1] / "examples" / f"{brief}.toml")
            kg.write_proposals(found[:3], folder)
            save(screenshot(Path(folder, "report.html"), "#50", 1360, 760), f"{name}.png")


def machine():
    """The README's table, moving, beside its parts."""
    brief = IMAGES.parents[1] / "examples" / "lift_up_table.toml"
    with tempfile.TemporaryDirectory() as folder:
        kg.design(brief, count=1)[0].kit.save(Path(folder, "kit"))
        film(Path(folder, "kit"), "machine.gif")


def film(kit, name, steps=18):
    """A saved kit as its assembly page shows it, there and back, beside the sheet to cut."""
    with sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=OFFLINE)
        page = browser.new_page(viewport={"width": 1200, "height": 900})
        page.goto((kit / "assembly.html").as_uri() + "#pose=0&yaw=-0.4&pitch=0.15")
        page.add_style_tag(content="canvas { width: 740px; height: 330px; background: #fff }")
        page.evaluate("view.zoom = 0.64")
        slider, views = page.locator("#pose"), []
        eased = (1 + np.cos(np.linspace(0, np.pi, steps))) / 2
        for pose in eased * int(slider.get_attribute("max")):
            slider.fill(str(round(pose)))
            views.append(Image.open(io.BytesIO(page.locator("canvas").screenshot())))
        look = "svg { width: 280px; height: 330px } svg * { vector-effect: non-scaling-stroke; "
        look += "stroke-width: 1px }"
        page.goto("about:blank")
        page.set_content(f"<style>{look}</style>" + (kit / "parts.svg").read_text("utf-8"))
        sheet = Image.open(io.BytesIO(page.locator("svg").screenshot()))
    frames = [Image.new("RGB", (880, 270), "white") for _ in views]
    for frame, view in zip(frames, views, strict=True):
        frame.paste(view, (-145, -35))
        frame.paste(sheet, (600, -30))
    palette = frames[steps // 2].quantize(128, Image.Quantize.MAXCOVERAGE)
    first, *rest = (
        frame.quantize(palette=palette, dither=Image.Dither.NONE)
        for frame in frames + frames[-2:0:-1]
    )
    pauses = [700, *[70] * (steps - 2)] * 2
    first.save(IMAGES / name, save_all=True, append_images=rest, duration=pauses, loop=0)
    print(f"wrote {name}, {(IMAGES / name).stat().st_size // 1000} kB")


def slider_crank():
    """The first file of files.md."""
    text = re.search(r"```toml\n(.*?)```", (IMAGES.parent / "files.md").read_text("utf-8"), re.S)
    ax = Figure((5, 2.8), layout="constrained").add_subplot()
    save_figure(kg.draw(kg.from_dict(tomllib.loads(text[1])), ax).figure, "files.png")


def code_of(page):
    return "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S))


def parts():
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "parts.dxf")
        kg.save(kg.example("slider-crank"), path, holes={"*": 0.006, "A": 0.012})
        drawing = ezdxf.readfile(path)
    ax = Figure((7, 4.5)).add_axes((0, 0, 1, 1))
    look = config.Configuration(background_policy=config.BackgroundPolicy.WHITE)
    backend = MatplotlibBackend(ax, adjust_figure=False)
    Frontend(RenderContext(drawing), backend, look).draw_layout(drawing.modelspace())
    save_figure(ax.figure, "parts.png")


def editor():
    """The page's own brief, a lift-up table, half open. It needs Playwright."""
    from playwright.sync_api import sync_playwright

    command = [sys.executable, "-m", "kinegraph", "edit", "--no-browser"]
    with sync_playwright() as playwright, subprocess.Popen(command, stdout=subprocess.PIPE) as run:
        try:
            browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1200, "height": 700})
            page.goto(run.stdout.readline().decode().strip())
            page.get_by_role("tab", name="Brief").click()
            page.get_by_text("Run the brief").click()
            page.locator(".choice[aria-pressed=true]").wait_for(timeout=900_000)
            page.get_by_role("tab", name="Edit").click()
            page.get_by_role("button", name="B", exact=True).click()
            page.locator("#scrubber").fill("60")
            save(Image.open(io.BytesIO(page.screenshot())), "editor.png")
        finally:
            run.terminate()


def from_pages(*pages):
    """A page's own code draws each picture that it both saves and shows."""
    for page in sorted(IMAGES.parent.rglob("*.md")):
        text, code = page.read_text("utf-8"), code_of(page)
        names = [name for name in re.findall(r"images/([\w-]+\.png)", text) if f'"{name}"' in code]
        if names and (not pages or page.stem in pages):
            with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
                shutil.copytree(IMAGES.parents[1] / "examples", "examples")
                exec(code, {})
                for name in names:
                    save(Image.open(name), name)


if __name__ == "__main__":
    from_pages(*sys.argv[1:])
    drawings = (
        slider_crank,
        spring_unit,
        derivation,
        contacts,
        five_bar,
        watt,
        symbols,
        parts,
        atlas,
        kits,
    )
    for make in (*drawings, proposals, machine, editor):
        if not sys.argv[1:] or make.__name__ in sys.argv[1:]:
            make()
