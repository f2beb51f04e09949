"""What holds for the command line as a whole: its words, its tables and its files."""

import json
import re
import shlex
from pathlib import Path

import pytest

import kinegraph as kg
from kinegraph.cli.output import print_blocks
from kinegraph.cli.wording import ADVICE

DOCS = Path(__file__).parents[1] / "docs"
EXAMPLES = Path(__file__).parents[1] / "examples"
FIVE_BAR = {"l1": 1, "l2": 0.2, "l5": 0.15, "xi_deg": 60, "axis": [0.8, 0.36, 0.48], "ratio": 1}
REAL = "--catalogue springs.csv --arm-range 40:90 --anchor-range 20:60"


@pytest.fixture
def shell(cli, tmp_path, monkeypatch):
    """Run a line in a directory that holds a few files."""
    monkeypatch.chdir(tmp_path)
    for name in ("lamp.toml", "springs.csv"):
        Path(name).write_bytes((EXAMPLES / name).read_bytes())
    Path("chain.g6").write_text("ElEG\n")
    Path("five.json").write_text(json.dumps(FIVE_BAR | {"gamma_deg": [30, 150]}))
    Path("swapped.json").write_text(json.dumps(FIVE_BAR | {"gamma_deg": [150, 30]}))
    return lambda line: cli(*shlex.split(line))


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sweep watt --steps 0", "error: --steps: must be at least 1"),
        ("sweep watt --input Q", "error: --input: unknown joint"),
        ("sweep four-bar --input D --to A=1", "error: --input: leave it out"),
        ("sweep four-bar --to A=1 --to A=2", "error: --to: A is given twice"),
        ("sweep two-link-arm --to shoulder=1 --to elbow=1 --speed 1", "as in --speed A=1"),
        ("sweep chain.g6", "give the joints positions\n"),
        ("derive chain.g6", 'as in ground = "L0"'),
        ("derive truss5 --max-sliders -1", "error: --max-sliders: "),
        ("assemble four-bar --at 30deg", "error: --at: expected a name too"),
        ("assemble rssr", "use `kinegraph sweep --to`"),
        ("balance four-bar --over Z=0:1", "error: --over: unknown joint"),
        (f"balance lamp.toml {REAL} --arm-range 2:1", "error: --arm-range: "),
        ("transform truss5 --delete L9 -o a.toml", "error: --delete: unknown link"),
        ("transform watt --slide Z:rod -o a.toml", "error: --slide: unknown joint"),
        ("draw watt -o a.png --balance best", "error: --balance: unknown method"),
        ("convert watt a.step", "with --from or --to"),
        ("fivebar five.json --arrangement RRRRR", "error: --arrangement: "),
        ("fivebar swapped.json", "swapped.json: gamma_deg: "),
    ],
)
def test_errors_use_the_words_of_the_command_line(shell, line, said):
    run = shell(line)
    assert (run.status, run.out) == (2, "")
    assert said in run.err


def test_the_advice_that_is_reworded_is_still_given():
    package = Path(kg.__file__).parent
    library = (path for path in package.rglob("*.py") if package / "cli" not in path.parents)
    source = "".join(path.read_text("utf-8") for path in library)
    joined = re.sub(r'"\s+f?"', "", source)
    assert [advice for advice in ADVICE if advice not in joined] == []


def test_input_may_repeat_the_name_in_to(shell):
    assert shell("sweep watt --input A --to A=0.1 --steps 1 --json").json["inputs"]["A"] == [0, 0.1]


@pytest.mark.parametrize("command", ["counterbalance", "draw", "fivebar", "transform"])
def test_the_file_to_write_has_one_name(shell, command):
    assert "-o, --output" in shell(f"{command} --help").out


def test_the_list_of_commands_is_not_cut_short(shell):
    assert "..." not in shell("--help").out.partition("Commands:")[2]


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sweep lamp.toml --csv lamp.toml", "--csv: lamp.toml is read too"),
        ("assemble lamp.toml --csv ./lamp.toml", "--csv: lamp.toml is read too"),
        (f"balance lamp.toml {REAL} --csv springs.csv", "--csv: springs.csv is read too"),
        ("balance lamp.toml --machine lamp.toml", "--machine: lamp.toml is read too"),
        ("balance watt --machine a.toml --csv a.toml", "is written by --machine too"),
        ("balance watt --machine a.toml --csv out", "not a regular file"),
        ("balance watt --machine a.toml --csv lamp.toml/a.csv", "no writable folder"),
        ("fivebar five.json -o five.json", "--output: five.json is read too"),
        ("derive truss5 --out out", "not a regular file"),
    ],
)
def test_a_refused_output_changes_no_file(shell, line, said):
    def files():
        return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}

    Path("out/report.html").mkdir(parents=True)
    before, run = files(), shell(line)
    assert (run.status, files()) == (2, before)
    assert said in run.err


@pytest.mark.parametrize(
    "line",
    [
        "sweep slider-crank --input D --to 2deg",
        "sweep slider-crank --to D=0.01 --speed 2deg",
        "sweep stewart --to 2deg",
        "assemble slider-crank --at D=2deg",
        "balance slider-crank --over D=0:2deg",
        "balance watt --payload F=2deg",
    ],
)
def test_a_length_or_mass_in_degrees_is_refused(shell, line):
    run = shell(line)
    assert (run.status, "is not an angle" in run.err) == (2, True)


def test_listed_names_may_hold_commas(shell):
    kg.save(kg.example("four-bar"), "odd.toml")
    text = Path("odd.toml").read_text("utf-8")
    text = re.sub(r'"?\bcoupler\b"?', '"rod, long"', text).replace("\nB =", '\n"B,1" =')
    Path("odd.toml").write_text(text, "utf-8")
    springs = shell("balance odd.toml --method fewest --forbid 'rod, long' --json").json["springs"]
    assert "rod, long" not in [spring["link"] for spring in springs]
    result = shell("balance odd.toml --joint-space A,B,1,D --json").json
    assert result["joint_space"] == ["A", "B,1", "D"]


@pytest.mark.parametrize("width", [80, 120])
@pytest.mark.parametrize(
    "line",
    [
        "sweep jansen --steps 4 --speed 1 --efforts",
        "sweep stewart --to P1=0.1 --to P2=0.1 --steps 2",
        f"balance lamp.toml --over shoulder=-55deg:5deg --over elbow=-30deg:25deg {REAL}",
    ],
)
def test_tables_fit_the_terminal(shell, monkeypatch, line, width):
    monkeypatch.setenv("COLUMNS", str(width))
    run = shell(line)
    assert run.status == 0
    assert max(map(len, run.out.splitlines())) <= width


def test_a_sweep_prints_what_moves_or_what_is_asked_for(shell):
    def headings(options):
        words = shell(f"sweep four-bar --steps 4 {options}").out.split()
        return {word for word in words if re.fullmatch(r"\w+\.[a-z]+", word)}

    every = {key for key in kg.sweep(kg.example("four-bar"), 4, speed=1).table() if "." in key}
    assert headings("--speed 1") == {k for k in every if not k.startswith(("A.", "D.", "ground."))}
    assert headings("--show D --show rocker") == {"D.x", "D.y", "rocker.angle"}
    assert "did you mean 'tip'" in shell("sweep four-bar --show tipp").err
    assert shell("sweep four-bar --show tip --json").status == 2


@pytest.mark.parametrize("line", ["sweep four-bar --steps 4 --speed 1", "assemble truss5"])
def test_rounding_noise_is_printed_as_zero(shell, line):
    assert not re.search(r"e-\d\d", shell(line).out)


@pytest.mark.parametrize(
    "line",
    [
        "mobility watt",
        "chains --links 6 --out chains",
        "transform truss5 --delete L3 -o a.toml",
        "derive truss5 --max-sliders 0",
        f"balance lamp.toml --over shoulder=-55deg:5deg --over elbow=0:25deg --equation {REAL}",
        "counterbalance watt",
        "assemble watt",
        "sweep four-bar --steps 2 --speed 1 --efforts",
        "sweep four-bar --steps 2 --circuit",
        "fivebar five.json",
        "draw watt -o a.svg",
        "convert watt a.toml",
    ],
)
def test_every_json_key_is_documented(shell, line):
    page = (DOCS / "commands.md").read_text("utf-8").partition("## JSON keys")[2]
    (row,) = (row for row in page.splitlines() if row.startswith(f"| `{line.split()[0]}` |"))
    assert [key for key in shell(f"{line} --json").json if f"`{key}`" not in row] == []


def test_the_documented_files_move(shell):
    blocks = re.findall(r"```toml\n(.*?)```", (DOCS / "files.md").read_text("utf-8"), re.DOTALL)
    assert blocks
    for block in blocks:
        Path("shown.toml").write_text(block, "utf-8")
        run = shell("sweep shown.toml --steps 4")
        assert (run.status, run.err) == (0, "")


def test_points_are_printed_even_if_the_samples_coincide(shell):
    assert "tip.x" in shell("sweep four-bar --steps 1").out
    assert "D.x" in shell("sweep slider-crank --to 0 --steps 1").out


def test_blocks_keep_their_columns_in_line(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "14")
    print_blocks({"底座": ["a", "b"]}, [{"x": [1.0, -0.25]}, {"long": [2.0, 3.0]}])
    assert capsys.readouterr().out.split("\n\n") == [
        "底座       x\n────────────\na          1\nb      -0.25",
        "底座   long\n───────────\na         2\nb         3\n",
    ]
