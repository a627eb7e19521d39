import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mea_lab as ml
from mea_lab.activity import compare_groups
from mea_lab.activity.study import permutation
from tests.activity.studies import DESIGNS, plates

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
    row = compare_groups(both.assign(treatment="drug"), "rate", "session").iloc[0]
    assert (row.paired, row.n, row.p_value) == (True, 6, 2 / 64)
    assert row.ci_low < row.difference == pytest.approx(0.35)
    each = compare_groups(both, "rate").set_index("session").difference
    assert each.to_dict() == pytest.approx({"before": -5, "after": -5.3})


def test_wells_of_two_plates_are_not_taken_for_one():
    two = pd.concat([TABLE.assign(plate=1), TABLE.assign(plate=2, well=WELLS[::-1])])
    row = compare_groups(two, "rate", replicate=["plate", "well"]).iloc[0]
    assert (row.paired, row.n, row.n_control) == (False, 6, 6)
    assert compare_groups(two, "rate").iloc[0].equals(row)
    with pytest.raises(ValueError, match="add a column plate"):
        compare_groups(two.drop(columns="plate"), "rate")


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


def study(sizes, sessions=("",), **more):
    return plates(np.random.default_rng(0), sizes, sessions, **more)


def test_no_design_makes_discoveries_of_nothing_and_each_finds_a_large_effect(monkeypatch):
    """benchmarks/studies.py tries each design 500 times."""
    monkeypatch.setattr(permutation, "RESAMPLES", 999)
    warnings.simplefilter("ignore", ml.DataWarning)
    rng, n_tries, false = np.random.default_rng(1), 20, []

    def is_found(make, effect):
        table, options = make(rng, effect)
        return compare_groups(table, "rate", **options).p_value[0] < 0.05

    for name, make in DESIGNS.items():
        false.append(sum(is_found(make, 1) for _ in range(n_tries)))
        assert is_found(make, 0.1), name
    assert max(false) <= 4
    assert sum(false) <= 0.07 * n_tries * len(DESIGNS)


def test_groups_that_share_plates_are_compared_within_them():
    table = study([(9, 3), (2, 8)])
    table["rate"] = np.where(table.plate == "P0", 10, 1) + (table.treatment == "drug")
    row = compare_groups(table, "rate").iloc[0]
    assert (row.difference, row["mean"] - row.mean_control) == pytest.approx((1, 1))
    assert row.description.endswith("is the well: 11 and 11, compared within 2 plates.")


def test_a_group_given_by_plate_has_the_plate_as_its_replicate():
    table = study([(6, 0)] * 3 + [(0, 6)] * 3)
    row = compare_groups(table, "rate").iloc[0]
    means = table.groupby("plate").rate.mean()
    welch = stats.ttest_ind(means[3:], means[:3], equal_var=False).confidence_interval()
    assert (row.replicate, row.n, row.n_control, row.paired) == ("plate", 3, 3, False)
    assert (row.ci_low, row.ci_high) == pytest.approx(welch)
    assert "cannot fall below 0.1" in row.description
    with pytest.warns(ml.DataWarning, match="the replicate is the plate"):
        compare_groups(table, "rate", replicate=["plate", "well"])
    by_map = dict(table.groupby("plate").treatment.first())
    assert compare_groups(table.assign(treatment=""), "rate", by_map).iloc[0].equals(row)
    for heading in ("Plate", "MEA", "plate_id"):
        assert compare_groups(table.rename(columns={"plate": heading}), "rate").iloc[0].equals(row)
    with pytest.warns(ml.DataWarning, match="the replicate is the plate"):
        dishes = table.rename(columns={"plate": "dish"})
        assert compare_groups(dishes, "rate", replicate=["dish", "well"]).iloc[0].equals(row)
    with pytest.warns(ml.DataWarning, match="'prep' was taken as its plate"):
        assert compare_groups(table.rename(columns={"plate": "prep"}), "rate").iloc[0].equals(row)


def test_cultures_that_span_plates_are_tested_as_plates_would_be():
    table = study([(4, 0)] * 8 + [(0, 4)] * 8)
    table["culture"] = table.plate.str[1:].astype(int) // 2
    row = compare_groups(table, "rate", replicate="culture").iloc[0]
    as_plates = compare_groups(table.assign(plate=table.culture, well=table.index), "rate").iloc[0]
    assert (row.replicate, row.n, row.p_value) == ("culture", 4, as_plates.p_value)


def test_plates_can_be_pairs():
    table = study([(3, 3)] * 6)
    row = compare_groups(table, "rate", replicate="plate").iloc[0]
    means = table.groupby(["plate", "treatment"]).rate.mean().unstack()
    assert (row.paired, row.n) == (True, 6)
    paired = stats.ttest_rel(means.drug, means.control).confidence_interval()
    assert (row.ci_low, row.ci_high) == pytest.approx(paired)


def test_before_and_after_is_given_for_each_treatment():
    table = study([(6, 6)], ("before", "after"), effect=0.1)
    for given in (table, table.assign(treatment=table.treatment.mask(table.session == "before"))):
        result = compare_groups(given, "rate", "session").set_index("treatment")
        assert result.n.to_dict() == {"control": 6, "drug": 6}
        assert result.p_value["drug"] == 2 / 64 < result.p_value["control"]
    change = compare_groups(table, "rate", baseline="before").iloc[0]
    assert (change["mean"], change.mean_control) == pytest.approx((10, 100), rel=0.3)


def test_plates_that_change_as_a_whole_are_remarked_on():
    table = study([(0, 8)] * 2, ("before", "after"))
    table["rate"] += 5 * ((table.plate == "P0") & (table.session == "after"))
    with pytest.warns(ml.DataWarning, match="differs between plates"):
        compare_groups(table, "rate", "session")


def test_a_few_shared_wells_drop_no_others():
    table = study([(0, 14)], ("before", "after"))
    table = table[(table.session == "before") == (table.index < 14)]
    both = pd.concat([table, table[:2].assign(session="after")])
    with pytest.warns(ml.DataWarning, match="only 2 wells"):
        row = compare_groups(both, "rate", "session").iloc[0]
    assert (row.paired, row.n, row.n_control) == (False, 9, 7)


@pytest.mark.parametrize("heading", ["age", "DIV", "day"])
def test_ages_are_never_averaged(heading):
    table = study([(4, 4)] * 2, (7, 14)).rename(columns={"session": heading})
    assert compare_groups(table, "rate").session.tolist() == [f"{heading} 7", f"{heading} 14"]
    with pytest.warns(ml.DataWarning, match="'weeks' was taken as its session"):
        assert len(compare_groups(table.rename(columns={heading: "weeks"}), "rate")) == 2
    once = table[(table.treatment == "drug") == (table[heading] == 7)]
    with pytest.warns(ml.DataWarning, match=f"pooled over {heading} 7, {heading} 14"):
        compare_groups(once, "rate")
    with pytest.warns(ml.DataWarning, match="nothing tells them apart"):
        compare_groups(table.drop(columns=heading), "rate")


@pytest.mark.parametrize(
    ("names", "control", "doubt"),
    [
        (["TTX", "untreated", "CNQX"], "untreated", None),
        (["TTX", "DMSO", "Control"], "Control", None),
        (["KO", "het", "WT"], "WT", None),
        ([10, 0, 1], 0, None),
        (["TTX", "DMSO 0.1 %", "None"], "DMSO 0.1 %", "could be 'None'"),
        (["TTX", "KCl", "positive control"], "TTX", "Name it with control="),
    ],
)
def test_the_control_is_known_or_the_doubt_is_said(names, control, doubt, recwarn):
    table = TABLE.assign(treatment=names * 2)
    assert set(compare_groups(table, "rate").control) == {control}
    assert [doubt in str(each.message) for each in recwarn] == [True] * bool(doubt)


def test_doses_are_groups_of_their_own():
    table = study([(4, 8)], dose=[np.nan] * 4 + [1] * 4 + [10] * 4, dose_unit="nM")
    assert compare_groups(table, "rate").group.tolist() == ["drug 1 nM", "drug 10 nM"]
    by_dose = compare_groups(table.fillna({"dose": 0}), "rate", "dose")
    assert by_dose.difference.tolist() == compare_groups(table, "rate").difference.tolist()


def test_sessions_are_compared_for_each_course_of_doses():
    in_turn = study([(2, 4)], ("before", "low", "high"), dose=[0, 1, 10] * 6)
    assert set(compare_groups(in_turn, "rate", "session").treatment) == {"control", "drug"}
    once = study([(0, 8)], ("before", "after"), dose=[np.nan, 1, 0, 10] * 4)
    assert compare_groups(once, "rate", "session").treatment.tolist() == ["drug 1", "drug 10"]


@pytest.mark.parametrize(
    ("change", "said", "n_control"),
    [
        ({"rate": [1, 2, 3, 6, 7, np.inf]}, "infinite in B3|want of a value", 2),
        ({"treatment": ["drug"] * 3 + ["Control", "control", "CONTROL"]}, "only in case", 3),
        ({"treatment": ["drug"] * 3 + ["Control", "Control", None]}, "without a group: B3", 2),
    ],
)
def test_what_is_odd_in_a_table_is_said(change, said, n_control):
    with pytest.warns(ml.DataWarning, match=said):
        assert compare_groups(TABLE.assign(**change), "rate").n_control[0] == n_control
