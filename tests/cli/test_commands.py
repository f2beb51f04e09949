"""What holds for the command line as a whole: its words, its tables and its files."""

import re
from pathlib import Path

import pytest

import kinegraph as kg
from kinegraph.cli.wording import HINTS
from tests.builders import BOUGHT, four_bar_by_dimensions, pins

DOCS = Path(__file__).parents[2] / "docs"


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
        ("balance four-bar --over Z=0:1", "error: --over: unknown joint"),
        (f"balance lamp.toml {BOUGHT} --arm-range 2:1", "error: --arm-range: "),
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


@pytest.mark.parametrize(
    ("code", "line"),
    [
        ("no geometry", "sweep grounded.toml"),
        ("no ground", "derive chain.toml"),
        ("narrow range", "sweep apart.toml"),
        ("no format", "convert watt watt.unknown"),
        ("several rates", "sweep two-link-arm --to shoulder=1 --to elbow=1 --speed 1"),
        ("singular rates", "sweep flat.toml --input J0 --to -0.1 --efforts"),
    ],
)
def test_hints_are_ones_that_a_shell_user_can_follow(shell, code, line):
    kg.save(chain := next(kg.chains(links=4)), "chain.toml")
    kg.save(chain.replace(ground="L0"), "grounded.toml")
    kg.save(four_bar_by_dimensions(9, 1, 1, 1), "apart.toml")
    kg.save(pins((0, 0), (0, 1), (1, 1), (2, 1)).build(), "flat.toml")
    assert HINTS[code] in shell(line).err


def test_input_may_repeat_the_name_in_to(shell):
    assert shell("sweep watt --input A --to A=0.1 --steps 1 --json").json["inputs"]["A"] == [0, 0.1]


@pytest.mark.parametrize("command", ["counterbalance", "draw", "fivebar", "transform"])
def test_the_file_to_write_has_one_name(shell, command):
    assert "-o, --output" in shell(f"{command} --help").out


def test_the_list_of_commands_is_not_cut_short(shell):
    listed = shell("--help").out.partition("Commands:")[2]
    assert "counterbalance" in listed
    assert "..." not in listed


@pytest.mark.parametrize(
    ("line", "said"),
    [
        ("sweep lamp.toml --csv lamp.toml", "--csv: lamp.toml is read too"),
        ("assemble lamp.toml --csv ./lamp.toml", "--csv: lamp.toml is read too"),
        (f"balance lamp.toml {BOUGHT} --csv springs.csv", "--csv: springs.csv is read too"),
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


@pytest.mark.parametrize(
    "line",
    [
        "mobility watt",
        "chains --links 6 --out chains",
        "transform truss5 --delete L3 -o a.toml",
        "derive truss5 --max-sliders 0",
        f"balance lamp.toml --over shoulder=-55deg:5deg --over elbow=0:25deg --equation {BOUGHT}",
        "counterbalance watt",
        "assemble watt",
        "sweep four-bar --steps 2 --speed 1 --efforts",
        "sweep four-bar --steps 2 --circuit",
        "clearance chest.toml",
        "inverse two-link-arm --point tip=0.3,0.4",
        "dynamics slider-crank --speed 10 --reactions --flywheel 0.1",
        "simulate two-link-arm --time 0.01 --steps 2",
        "cam cycloidal:180deg:20 cycloidal:180deg:-20 --roller 10",
        "tolerance four-bar --of tip --error 0.1mm --derivatives",
        "payloads lamp.toml bulb 0 80g",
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


@pytest.mark.parametrize(
    "words",
    [
        "mobility",
        "assemble",
        "sweep --efforts",
        "balance",
        "counterbalance",
        "derive --max-sliders 1",
        "transform --slide D:rocker -o out.toml",
        "draw -o out.svg",
        "convert out.xml",
    ],
)
def test_every_command_takes_dimensions(words, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    kg.save(
        kg.with_payload(four_bar_by_dimensions(4, 1, 3.5, 3, near=(3, 3)), {"C": 2}), "four.toml"
    )
    command, *options = words.split()
    assert cli(command, "four.toml", *options, "--json").json


def test_names_with_colons_can_slide(cli, tmp_path):
    builder = kg.Builder().joint("a:1", "R", "ground", "x:y", at=(0, 0))
    kg.save(builder.build(), tmp_path / "in.toml")
    options = "--slide", "a:1:x:y:0,1", "-o", tmp_path / "out.toml", "--json"
    joint = cli("transform", tmp_path / "in.toml", *options).json["mechanism"]["joints"]["a:1"]
    assert (joint["type"], joint["axis"]) == ("P", [0, 1])
