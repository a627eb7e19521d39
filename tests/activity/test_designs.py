import itertools

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mea_lab as ml
from mea_lab.io.designs.doses import with_doses
from mea_lab.io.designs.reading import read_design

pytestmark = pytest.mark.filterwarnings("error")
MAP = {"A1": "None", "A2": "TTX", "A3": "a, b", "B1": "KCl", "B3": "NA"}
GRID = [["", "1", "2", "3"], ["A", "None", "TTX", "a, b"], ["B", "KCl", "", "NA"]]
LIST = [["Well", "Treatment"], *map(list, MAP.items())]
LAYOUTS = {
    "grid": GRID,
    "turned grid": [*map(list, zip(*GRID, strict=True))],
    "grid with a corner and notes": [["Plate 1", *GRID[0][1:], "notes"]]
    + [[*row, "x"] for row in GRID[1:]],
    "list": LIST,
    "list as Axion has it": [*map(list, zip(*LIST, strict=True))],
    "list without a heading": LIST[1:],
    "other headings": [["Notes", "Compound", "Well ID"]]
    + [["", name, f"{well[0].lower()}0{well[1]}"] for well, name in MAP.items()],
    "unknown heading": [["Position", "Drug"], *LIST[1:]],
    "rows and columns": [["Row", "Column", "Group"]] + [[*w, name] for w, name in MAP.items()],
}


def treatments(given):
    return read_design(given).set_index("well").treatment.to_dict()


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "design.csv").write_text(text, encoding="utf-8")
        return tmp_path / "design.csv"

    return write


@pytest.mark.parametrize("rows", LAYOUTS.values(), ids=LAYOUTS)
def test_a_plate_map_reads_the_same_however_it_was_saved(tmp_path, rows):
    path = tmp_path / "map.csv"
    for sep, encoding, title in itertools.product(",;\t", ("utf-8-sig", "utf-16"), (0, 1)):
        text = pd.DataFrame(rows).to_csv(sep=sep, header=False, index=False)
        path.write_text("Plate map of the wells\n\n" * title + text, encoding=encoding)
        assert treatments(path) == MAP, (sep, encoding, title)
    book = openpyxl.Workbook()
    for row in [["My plate"], [], *rows]:
        book.active.append([None, *(int(cell) if cell.isdigit() else cell for cell in row)])
    book.save(tmp_path / "map.xlsx")
    assert treatments(tmp_path / "map.xlsx") == MAP
    assert treatments(pd.DataFrame(rows[1:], columns=rows[0])) == MAP


@pytest.mark.parametrize(
    "given",
    [
        MAP,
        pd.Series(MAP),
        {"well": [*MAP], "treatment": [*MAP.values()]},
        {name: [well] for well, name in MAP.items()},
        {well: {"Treatment": name, "dose": 1} for well, name in MAP.items()},
        {"plate1.csv": MAP},
    ],
)
def test_dictionaries(given):
    assert treatments(given) == MAP


def test_titles_say_what_several_grids_hold(written):
    text = "Plate 1\n,1,2\nA,TTX,KCl\nDose (nM)\n,1,2\nA,1,2\nPlate 2\n,1,2\nA,x,\n"
    assert read_design(written(text)).to_numpy().tolist() == [
        ["Plate 1", "A1", "TTX", "1 nM"],
        ["Plate 1", "A2", "KCl", "2 nM"],
        ["Plate 2", "A1", "x", ""],
    ]
    with pytest.raises(ValueError, match="A1 stands twice"):
        read_design(written(",1,2\nA,TTX,KCl\n,1,2\nA,x,y\n"))


def test_doses_become_numbers_of_one_unit_for_each_treatment(written):
    text = "well;drug;Conc. [µM]\nA1;a;0,5\nA2;a;100 nM\n"
    text += "A3;b;1 500 mM\nA4;b;NA\nA5;c;0,1 %\nTotal;;9\n"
    doses = with_doses(read_design(written(text)))
    assert doses.dose.tolist() == pytest.approx([0.5, 0.1, 1500, np.nan, 0.1], nan_ok=True)
    assert doses.dose_unit.tolist() == ["µM", "µM", "mM", "", "%"]
    with pytest.raises(ValueError, match="decimals or thousands"):
        with_doses(read_design(written("well;dose\nA1;1,000\nA2;10\n")))


@pytest.fixture
def read(tmp_path):
    (tmp_path / "list.csv").write_text("time_s,electrode\n1,A1_11\n2,B2_11\n")
    return lambda given: ml.io.read_sorting(tmp_path / "list.csv", duration=9, treatments=given)


def test_a_plate_map_names_silent_wells_and_doses(read):
    sorting = read({"a01": {"treatment": "TTX", "dose": "1 nM"}, "B03": "None"})
    assert sorting.treatments == {"A1": "TTX", "B2": "", "B3": "None"}
    assert sorting.settings["doses"] == {"A1": "1 nM"}


@pytest.mark.parametrize(
    ("rows", "said", "wells"),
    [
        ("A1,TTX\nB2,ttx", "only in case", {"A1": "TTX", "B2": "TTX"}),
        ("A1,TTX\na01,TTX", "lists twice: A1", {"A1": "TTX", "B2": ""}),
        ("A1,TTX\nK14,TTX", "no such wells: K14", {"A1": "TTX", "B2": ""}),
        ("A1,TTX\nD6,TTX", "D6 have no spike", {"A1": "TTX", "B2": "", "D6": "TTX"}),
    ],
)
def test_what_is_odd_in_a_design_is_said(read, written, rows, said, wells):
    with pytest.warns(ml.DataWarning, match=said):
        assert read(written(f"well,treatment\n{rows}\n")).treatments == wells


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("well,treatment\nA1,TTX\nA01,KCl\n", "lists A1 twice, with the treatment 'TTX' and 'KCl'"),
        ("name,size\nx,1\ny,2\n", "names no wells, files or plates"),
        ("well,line,notes\nA1,x,y\n", "Head the one with the groups treatment"),
    ],
)
def test_a_design_in_doubt_is_refused(read, written, text, said):
    with pytest.raises(ValueError, match=said):
        read(written(text))
