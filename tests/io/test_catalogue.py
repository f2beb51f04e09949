"""Spring catalogues as people save them."""

import sys

import attrs
import pytest
from hypothesis import given, reject, settings
from hypothesis import strategies as st

import kinegraph as kg

PLAIN = (
    "name,rate,free length,initial tension,max extension\nFeder ö,1.5,40,12.25,90\nB,2,45.5,0,80\n"
)
EXPECTED = (
    kg.CatalogueSpring("Feder ö", 1.5, 40, 12.25, 90),
    kg.CatalogueSpring("B", 2, 45.5, 0, 80),
)
GERMAN = PLAIN.replace(",", ";").replace(".", ",")


def load(folder, content):
    (folder / "springs.csv").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    return kg.load_catalogue(folder / "springs.csv")


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.replace("\n", "\r\n"),
        PLAIN.replace("free length", "Free_Length").replace("rate", " RATE "),
        "Our springs, 2026\n\n" + PLAIN.replace("\nB", "\n,,,,\n\nB"),
        PLAIN + "Total,3.5,85.5,12.25,170\n",
        GERMAN,
        "sep=;\nFedern;;;;\n" + GERMAN,
        PLAIN.replace("1.5", '"1,5"'),
        PLAIN.replace("\n", ",\n").replace("extension,", "extension,price"),
    ],
)
def test_a_catalogue_reads_the_same_however_it_was_saved(tmp_path, content):
    assert load(tmp_path, content) == EXPECTED


def test_units_in_headings_are_converted(tmp_path):
    text = "k [lbf/in];free_length_mm;Initial tension (lbf);Greatest extension (cm)\n1;25,4;2;3\n"
    part = load(tmp_path, text)[0].converted("m")
    numbers = part.rate, part.free_length, part.initial_tension, part.max_extension
    assert numbers == pytest.approx((175.126835, 0.0254, 8.896443, 0.03))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "missing: rate"),
        (PLAIN.replace("rate", "rat"), "missing: rate$"),
        (PLAIN.replace("name", "k"), "two columns"),
        (PLAIN.splitlines()[0], "no springs"),
        (PLAIN.replace("1.5", "1,5"), "line 2: has more cells"),
        (PLAIN.replace("1.5", '"1,500"'), "ambiguous"),
        (GERMAN.replace("1,5", "1.500"), "ambiguous"),
        (
            PLAIN.replace("1.5", "nan").replace("80", "-1"),
            "(?s)2 problems.*line 2, rate.*line 3, max",
        ),
        (PLAIN.replace("rate", "rate (N/mm)"), "or of none"),
        (PLAIN.replace("rate", "rate (N/yard)"), "unknown unit"),
        (PLAIN + "C,1,1,1,1\n" * 10_001, "limit of 10,000"),
        (PLAIN + '"' + "x" * 200_000, "not valid CSV"),
    ],
    ids=lambda value: value[-20:],
)
def test_faults_name_their_cause(tmp_path, content, message):
    with pytest.raises(kg.InputError, match=message):
        load(tmp_path, content)


@given(
    st.lists(
        st.tuples(st.integers(0, len(PLAIN)), st.text(',;"\n\0(/[]).-e9 _', max_size=4)), max_size=5
    )
)
@settings(max_examples=100)
def test_damaged_files_are_read_or_refused(tmp_path_factory, edits):
    """An intact spring below the damage is never lost or changed without an error."""
    text = PLAIN
    for place, inserted in edits:
        text = text[:place] + inserted + text[place + 1 :]
    try:
        *_, last = load(tmp_path_factory.getbasetemp(), text + "\nLast,3,50,1,70\n")
    except kg.InputError:
        reject()  # Hypothesis fails the test if too few files can be read
    assert (last.rate, last.max_extension) == (3, 70)


def test_units_may_stand_below_the_headings_or_in_wide_brackets(tmp_path):
    expected = (kg.CatalogueSpring("A", 1.5, 40, 12, 90, "mm"),)
    below = "name,k,L0,F0,max extension\n,[N/mm],mm,-,mm\nA,1.5,40,12,90\n"
    wide = "name,k (N/mm),L0 (mm),F0,max extension (mm)\nA,1.5,40,12,90\n"
    assert load(tmp_path, below) == expected
    assert load(tmp_path, wide.translate({40: 0xFF08, 41: 0xFF09})) == expected
    with pytest.raises(kg.InputError, match="is in cm, but in mm"):
        load(tmp_path, below.replace("L0", "L0 (cm)"))


METRIC = (1, 50, 9, 75)  # N/mm, mm, N, mm
IMPERIAL = (6 * 4.4482216 / 25.4, 50.8, 2 * 4.4482216, 76.2)
ABBREVIATED = "Stock No.,O.D. (in),Length (in),Rate (Lbs./In.),Initial Tension (Lbs.),"
START = "rate (N/mm),free length (mm),initial tension (N)"


@pytest.mark.parametrize(
    ("heading", "row", "figures"),
    [
        (f"{ABBREVIATED}Sugg. Max. Defl. (in),Max. Load (Lbs.)", "0.5,2.0,6,2,3,99", IMPERIAL),
        (f"{ABBREVIATED}Sugg. Max. Load (Lbs.)", "0.5,2.0,6,2,20", IMPERIAL),
        (f"Stock Number,{START},max deflection (mm)", "1,50,9,75", METRIC),
        (f"Part #,{START},max extended length (cm)", "1,50,9,12.5", METRIC),
        (f"name,{START},length (in),rate (lb/in),sn [mm]", "1,50,9,1.97,5.71,75", METRIC),
        (f"name,{START},max extension (mm)", "1,50,9,75\nPrices exclude VAT, and postage", METRIC),
        ("Item,k,k,L0,F0,Ln", "1,5.71,50,9,125", METRIC),
        (
            "name,rate (lbs/in),free length (in.),initial tension (lb),max extension (inches)",
            "6,2,2,3",
            IMPERIAL,
        ),
        (
            'Part,Lg.,OD,Extended Lg. @ Max. Load,Min. Load (lbs.),Max. Load,"Rate, lbs./in."',
            '"2""",0.5",4-8/8",2,20,6',
            IMPERIAL,
        ),
    ],
)
def test_vendors_headings(heading, row, figures, tmp_path):
    units = "\n,N/mm,lb/in,mm,N,mm" * heading.startswith("Item")
    (part,) = load(tmp_path, f"{heading}{units}\nEX-7,{row}\n")
    assert part.name == "EX-7"
    assert attrs.astuple(part.converted("mm"))[1:5] == pytest.approx(figures)


@pytest.mark.parametrize("row", ["EX-8", "EX-8,,,,", "Long spring,n/a,n/a,n/a,n/a", "EX 8;1;2;3;4"])
def test_a_spring_without_figures_is_no_footnote(row, tmp_path):
    with pytest.raises(kg.InputError, match="line 4, rate"):
        load(tmp_path, PLAIN + row)


@pytest.mark.parametrize("rate", ["1,250.5", "1.250,5", "1\xa0250,5"])
def test_thousands_may_be_marked_where_decimals_follow(rate, tmp_path):
    assert load(tmp_path, GERMAN.replace("1,5", rate))[0].rate == 1250.5


def test_a_workbook_is_read_from_every_sheet_with_springs(tmp_path, monkeypatch):
    openpyxl = pytest.importorskip("openpyxl", reason="needs the excel extra")
    book, heading = openpyxl.Workbook(), PLAIN.splitlines()[0].split(",")
    book.active.append(["Terms of sale"])
    for part in EXPECTED:
        sheet = book.create_sheet(part.name)
        for row in (["Extension springs"], [], [None, *heading], [None, *attrs.astuple(part)]):
            sheet.append(row)
    book.save(path := tmp_path / "springs.xlsx")
    assert kg.load_catalogue(path) == EXPECTED
    with pytest.raises(kg.InputError, match="damaged workbook"):
        load(tmp_path, path.read_bytes()[:-300])
    sheet["C4"] = "stiff"
    book.save(path)
    with pytest.raises(kg.InputError, match="sheet B, row 4, rate: expected a number"):
        kg.load_catalogue(path)
    with pytest.raises(kg.InputError, match=r"old \.xls form"):
        load(tmp_path, b"\xd0\xcf\x11\xe0" + bytes(99))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(kg.InputError, match=r"kinegraph\[excel\]"):
        kg.load_catalogue(path)


@pytest.mark.parametrize(
    "text",
    [
        "Art. no.,d (mm),L0 (mm),Ln (mm),F0 (N),Fn (N),R (N/mm)\nZ1,1,50,125,9,84,1",
        "Cat. No,Dy,L0 mm,c N/mm,F0 N,Ln mm\nZ1,10,50,1,9,125",
        "Acme Stock Number,L0 Unloaded length mm,Length L1 mm,Ln Max. loaded length mm,"
        "F0 Initial force N,R Spring constant N/mm\nZ1,50,80,125,9,1",
        "Part,Free Length L (mm),Spring Constant k (daN/mm),Initial Tension (daN),"
        "Max. Safe Deflection Fmax (mm)\nZ1,50,0.1,0.9,75",
        "Bestell-Nr.;Länge ungespannt L0 [mm];Federrate R [N/mm];Vorspannkraft F0 [N];"
        "Federweg max. sn [mm]\nZ1;50;1,0;9;75",
    ],
)
def test_headings_may_have_symbols_and_a_vendors_name(text, tmp_path):
    (path := tmp_path / "springs.csv").write_text(text, encoding="utf-8")
    (spring,) = kg.load_catalogue(path)
    assert spring.name == "Z1"
    figures = spring.rate, spring.free_length, spring.initial_tension, spring.max_extension
    assert figures == pytest.approx((1, 50, 9, 75))
