import weakref

import numpy as np
import pandas as pd
import pytest

import mea_lab as ml
from mea_lab.activity import compare_groups, summary
from mea_lab.cli import main
from mea_lab.metrics.records import record_of
from tests.activity.made import of, run

pytestmark = pytest.mark.filterwarnings("error")
WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]
MAP = dict(zip(WELLS, ["DMSO"] * 3 + ["TTX"] * 3, strict=True))
AXION = """Investigator,,Time (s),Electrode,Amplitude(mV)
Plate Type,CytoView MEA 24,1,A1_11,0.1
Barcode,85-1234,2,A2_11,0.1

Well Information
Well,A1,A2,A3
Control,False,False,True
Treatment,KCl,KCl,medium
Concentration,500 µM,10 mM,
"""


def listed(path, wells=WELLS):
    """Write a list in which the k-th well has 10 k spikes in 10 s."""
    path.parent.mkdir(exist_ok=True)
    rows = [(t, f"{w}_11") for k, w in enumerate(wells, 1) for t in run(0.05, 10 * k, 1 / k)]
    pd.DataFrame(rows, columns=["time_s", "electrode"]).to_csv(path, index=False)
    return path


def dosed(path, phases, clocks=None):
    """Write a Multiwell-Analyzer list; `phases` says for how long each dose fires."""
    lines = ["Channel Label,Well Label,Compound Name,Dose [pM],Dose Label,Timestamp [µs]"]
    for at, (label, firing_s) in enumerate(phases.items()):
        times = run(0.1, 4 * firing_s, 0.25) + (clocks[at] if clocks else 0)
        lines += [f"21,A1,TTX,{1000 * at},{label},{1e6 * t:.0f}" for t in times]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def test_a_folder_and_a_plate_map_give_one_table(tmp_path):
    listed(tmp_path / "p2.csv", WELLS[:5]), listed(tmp_path / "p10.csv")
    (tmp_path / "map.csv").write_text(",1,2,3\nA,DMSO,DMSO,DMSO\nB,TTX,TTX,TTX\n")
    table = summary(tmp_path, design=tmp_path / "map.csv", duration=10)
    assert table.plate.tolist() == ["p2"] * 6 + ["p10"] * 6
    assert table.treatment.tolist() == [*MAP.values()] * 2
    assert table.mean_rate_hz.tolist() == [1, 2, 3, 4, 5, 0, 1, 2, 3, 4, 5, 6]
    assert "compared within 2 plates" in compare_groups(table, "mean_rate_hz").description[0]


def test_rows_for_files_and_for_wells_add_up(tmp_path):
    files = [listed(tmp_path / day / "plate.csv") for day in ("mon", "tue")]
    design = pd.DataFrame(
        [
            ["mon/plate.csv", "X", "", "before", "", "", "20", "wt"],
            ["TUE\\plate", "X", "", "after", "", "", "10", "wt"],
            ["tue/plate.csv", "", "b01", "", "TTX", "10", "", ""],
        ],
        columns=["File", "PLATE", "well", "Session", "Drug", "Dose (nM)", "duration", "line"],
    )
    table = summary(files, design=design)
    assert table.groupby("session").observed_s.first().to_dict() == {"before": 20, "after": 10}
    row = table.dropna(subset="dose").squeeze()
    given = row[["plate", "well", "session", "treatment", "dose", "dose_unit", "line"]]
    assert given.tolist() == ["X", "B1", "after", "TTX", 10, "nM", "wt"]


def test_plates_are_known_by_the_names_of_their_files(tmp_path):
    files = [listed(tmp_path / f"x_plate{k}_DIV{age}.csv") for k in (1, 11) for age in (7, 14)]
    design = {"plate": ["Plate 1", "Plate 11"], "genotype": ["wt", "ko"]}
    table = summary(files, design=design, duration=10)[::6]
    assert table.genotype.tolist() == ["wt", "wt", "ko", "ko"]
    assert (table.age.tolist(), table.session[0]) == ([7, 14] * 2, "DIV 7")
    with pytest.warns(ml.DataWarning, match="taken as one plate: x_plate1, x_plate11"):
        summary(files, duration=10)
    with pytest.warns(ml.DataWarning, match="No row of the design|not among the files: Plate 11"):
        summary([*files[:2], listed(tmp_path / "other.csv")], design=design, duration=10)


def test_files_that_may_be_of_one_plate_are_remarked_on(tmp_path):
    with pytest.warns(ml.DataWarning, match="a plate of its own"):
        summary([listed(tmp_path / f"p_{when}.csv") for when in ("pre", "post")], duration=10)


def test_what_a_file_states_fills_in_the_rest(tmp_path):
    (path := tmp_path / "plate.csv").write_text(AXION, encoding="utf-8")
    table = summary([path], design={"A1": {"line": "x"}}, duration=10)
    assert (set(table.plate), table.treatment.tolist()) == ({"85-1234"}, ["KCl", "KCl", "medium"])
    assert (table.dose.tolist()[:2], table.dose_unit[0]) == ([500, 10_000], "µM")
    two = pd.concat([table, table.assign(plate="other")])
    assert set(compare_groups(two, "n_spikes").control) == {"medium"}


def test_doses_in_the_cells_of_a_plate_map_become_numbers(tmp_path):
    names = ["DMSO 0.1 %", "TTX 10 nM", "TTX 0,1 µM", "CNQX [10 µM]", "CNQX (1 uM)", "MK 801"]
    table = summary(
        listed(tmp_path / "p.csv"), design=dict(zip(WELLS, names, strict=True)), duration=10
    )
    assert table.dose.tolist() == pytest.approx([0.1, 0.01, 0.1, 10, 1, np.nan], nan_ok=True)
    assert table.treatment.tolist() == names


def test_one_sorting_leaves_the_name_plate_free():
    table = pd.concat({k: summary(of([1.0])) for k in "ab"}, names=["plate"]).reset_index("plate")
    assert table.columns[:5].tolist() == ["plate", "well", "session", "treatment", "observed_s"]


def test_sortings_are_let_go_one_by_one():
    alive = []

    def sortings():
        for _ in range(4):
            assert sum(each() is not None for each in alive) <= 1
            alive.append(weakref.ref(sorting := of([1.0])))
            yield sorting

    assert summary(sortings()).plate.tolist() == ["1", "2", "3", "4"]


def test_a_file_that_fails_does_not_stop_the_others(tmp_path, capsys):
    good, out = listed(tmp_path / "data/a.csv"), tmp_path / "study.csv"
    (bad := tmp_path / "data/b.csv").write_bytes(b"\0\1" * 99)
    (design := tmp_path / "design.csv").write_text("file;line\na.csv;=x\nb.csv;y\n")
    with pytest.warns(ml.DataWarning, match="Left out b.csv"):
        assert set(summary([bad, good], duration=10).file) == {"a.csv"}
    with pytest.raises(ValueError, match="Cannot read"):
        summary([bad])
    line = f"summary {good.parent} -o {out} --design {design} --duration 10 --set window_ms=20"
    assert main(line.split()) == 1
    assert "Left out b.csv" in capsys.readouterr().err
    written = pd.read_csv(out)
    assert (len(written), written.line[0]) == (6, "'=x")
    assert record_of(written)["settings"]["window_ms"] == 20
    assert main(line.split()) == 1
    assert "exists already" in capsys.readouterr().err


def test_a_table_that_was_written_and_read_gives_the_same_answer(tmp_path):
    table = summary([listed(tmp_path / f"{k}.csv") for k in (1, 2)], design=MAP, duration=10)
    again = pd.read_csv(ml.export(table, tmp_path / "study.csv"))
    first, second = (compare_groups(each, "mean_rate_hz") for each in (table, again))
    pd.testing.assert_frame_equal(first, second)
    assert record_of(first) == record_of(second)
    assert record_of(second)["settings"]["summary"]["settings"]["bursts"]["end_ms"] == 300


@pytest.mark.parametrize("clocks", [None, (0, 150, 300)], ids=["each from 0", "one clock"])
@pytest.mark.parametrize(
    ("duration", "lengths"),
    [
        (None, [120] * 3),
        (120, [120] * 3),
        ([130, 60, 120], [130, 60, 120]),
        ({"1 µM": 60}, [120, 60, 120]),
        ({"Control": 120, "1 µM": 60, "Washout": 120, "9 µM": 30}, [120, 60, 120, 30]),
    ],
)
def test_a_silenced_dose_keeps_its_length(tmp_path, clocks, duration, lengths, recwarn):
    path = dosed(tmp_path / "doses.csv", {"Control": 120, "1 µM": 3, "Washout": 120}, clocks)
    table = summary(path, duration=duration)
    assert table.observed_s.tolist() == pytest.approx(lengths, abs=0.5)
    assert table.n_spikes.tolist()[:3] == [480, 12, 480]
    assert table.dose.tolist() == pytest.approx([0, 1, np.nan, 9][: len(table)], nan_ok=True)
    is_assumed = any("were assumed" in str(each.message) for each in recwarn)
    assert is_assumed == (duration in (None, {"1 µM": 60}))


def test_lengths_come_from_the_design_or_are_refused(tmp_path):
    path = dosed(tmp_path / "doses.csv", {"Control": 120, "1 µM": 3})
    design = {"file": ["doses"] * 2, "session": ["control", "1 µM"], "Duration (min)": [2, 1]}
    assert summary([path], design=design).observed_s.tolist() == [120, 60]
    with pytest.warns(ml.DataWarning, match="all sessions together"):
        assert summary(path, duration=240).observed_s.tolist() == [120, 120]
    for duration, said in ((100, "cannot have lasted"), (180, "each session or of all")):
        with pytest.raises(ValueError, match=said):
            summary(path, duration=duration)
