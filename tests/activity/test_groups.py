import numpy as np
import pandas as pd
import pytest

import mea_lab as ml
from mea_lab.activity import compare_groups

pytestmark = pytest.mark.filterwarnings("error")
WELLS = ["A1", "A2", "A3", "B1", "B2", "B3"]
TABLE = pd.DataFrame(
    {"well": WELLS, "treatment": ["drug"] * 3 + ["Control"] * 3, "rate": [1.0, 2, 3, 6, 7, 8]}
)


def test_the_effect_its_interval_and_the_exact_test():
    row = compare_groups(TABLE, "rate").iloc[0]
    assert (row.group, row.control, row.paired, row.difference) == ("drug", "Control", False, -5)
    assert row.ci_high + 5 == pytest.approx(2.776445 * (2 / 3) ** 0.5)  # t at 4 degrees of freedom
    assert row.p_value == pytest.approx(2 / 20)


def test_electrodes_never_count_as_replicates():
    electrodes = pd.concat([TABLE.assign(electrode=k) for k in range(16)])
    assert compare_groups(electrodes, "rate").equals(compare_groups(TABLE, "rate"))
    with pytest.raises(ValueError, match="not replicates"):
        compare_groups(electrodes, "rate", replicate=["well", "electrode"])


def test_a_plate_map_is_a_mapping_or_a_grid():
    grid = pd.DataFrame([["drug"] * 3 + [None], ["Control"] * 3 + [""]], ["A", "B"], [1, 2, 3, 4])
    typed = pd.DataFrame({"Well": ["a01", "A2 ", *WELLS[2:]], "Given": TABLE.treatment + " "})
    for groups in (grid, TABLE.set_index("well").treatment, typed):
        assert compare_groups(TABLE, "rate", groups).equals(compare_groups(TABLE, "rate"))
    with pytest.warns(ml.DataWarning, match="lacks these wells of the plate map: A3"):
        compare_groups(TABLE.drop(2), "rate", grid)


def test_the_same_wells_twice_are_paired_and_sessions_are_never_mixed():
    after = TABLE.assign(session="after", rate=TABLE.rate + np.arange(1, 7) / 10)
    both = pd.concat([TABLE.assign(session="before"), after[::-1]])
    row = compare_groups(both, "rate", "session").iloc[0]
    assert (row.paired, row.n, row.p_value) == (True, 6, 2 / 64)
    assert row.ci_low < row.difference == pytest.approx(0.35)
    each = compare_groups(both, "rate").set_index("session").difference
    assert each.to_dict() == pytest.approx({"before": -5, "after": -5.3})


def test_wells_of_two_plates_are_not_taken_for_one():
    plates = pd.concat([TABLE.assign(plate=1), TABLE.assign(plate=2, well=WELLS[::-1])])
    row = compare_groups(plates, "rate", replicate=["plate", "well"]).iloc[0]
    assert (row.paired, row.n, row.n_control) == (False, 6, 6)
    with pytest.raises(ValueError, match=r"replicate=\['plate', 'well'\]"):
        compare_groups(plates, "rate")


def test_silent_wells_count_and_missing_values_are_named():
    silent = compare_groups(TABLE.assign(rate=[0.0, 0, 0, 1, 1, 1]), "rate").iloc[0]
    assert (silent.difference, silent.ci_low, silent.ci_high) == (-1, -1, -1)
    with pytest.warns(ml.DataWarning) as caught:
        lost = compare_groups(TABLE.assign(rate=[np.nan] * 3 + [1, 2, 3]), "rate").iloc[0]
    assert "A1, A2, A3" in str(caught[0].message)
    assert (lost.n, np.isnan(lost.p_value)) == (0, True)


def test_one_group_is_no_comparison():
    with pytest.raises(ValueError, match="takes two groups"):
        compare_groups(TABLE.assign(treatment=""), "rate")
