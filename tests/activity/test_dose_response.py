import numpy as np
import pandas as pd
import pytest

import mea_lab as ml
from mea_lab.activity import dose_response
from tests.activity.studies import DOSES, EC50, SERIES, WITHOUT, dosed

pytestmark = pytest.mark.filterwarnings("error")


def exact(name="drug", ec50=2.0, hill=1.5, full=1.0):
    doses = np.repeat([0, *DOSES], 2)
    rate = full + (5 - full) / (1 + (doses / ec50) ** hill)
    wells = [f"{name}{k}" for k in range(len(doses))]
    return pd.DataFrame({"well": wells, "treatment": name, "dose": doses, "rate": rate})


def test_exact_curves_are_found_whether_they_rise_or_fall():
    fits = dose_response(pd.concat([exact(), exact("other", 0.5, 0.8, 20)]), "rate")
    figures = fits[["ec50", "ec50_low", "ec50_high", "hill", "zero_dose", "full_dose"]]
    expected = [[2, 2, 2, 1.5, 5, 1], [0.5, 0.5, 0.5, 0.8, 5, 20]]
    assert figures.to_numpy() == pytest.approx(np.array(expected), rel=0.01)


def test_doses_may_be_text_or_stand_in_the_names():
    table = exact()
    text = [f"{1000 * dose:g} nM" if dose < 1 else f"{dose:g} uM" for dose in table.dose]
    named = [f"drug [{each}]" if each != "0 nM" else "DMSO" for each in text]
    for given in (table.assign(dose=text), table.assign(treatment=named).drop(columns="dose")):
        row = dose_response(given, "rate").squeeze()
        assert (row.treatment, row.dose_unit, row.n) == ("drug", "µM", 16)
        assert row.ec50 == pytest.approx(2, rel=0.01)


def test_a_baseline_takes_out_the_differences_between_wells():
    after = exact().assign(session="drug")
    sizes = np.random.default_rng(0).lognormal(0, 1, len(after))
    table = pd.concat([after.assign(session="before", rate=5.0), after])
    table["rate"] *= np.tile(sizes, 2)
    for given in (table, table[table.dose > 0]):
        row = dose_response(given, "rate").squeeze()
        assert (row.ec50, row.zero_dose, row.full_dose) == pytest.approx((2, 100, 20), rel=0.01)
    assert dose_response(table, "rate", baseline=False).session.tolist() == ["before", "drug"]


def test_the_interval_holds_the_truth_as_wells_and_plates_repeat():
    """benchmarks/studies.py tries each design 100 times."""
    rng = np.random.default_rng(1)
    tables = [dosed(rng, **options) for options in SERIES.values() for _ in range(8)]
    fits = pd.concat(dose_response(table, "rate") for table in tables).dropna(subset="ec50")
    assert len(fits) > 0.85 * len(tables)
    assert ((fits.ec50_low < EC50) & (fits.ec50_high > EC50)).mean() > 0.9
    assert (fits.ec50_high / fits.ec50_low).median() < 6


def test_no_ec50_is_given_where_the_doses_show_none():
    rng = np.random.default_rng(1)
    tables = [dosed(rng, **options) for options in WITHOUT.values() for _ in range(5)]
    bell = dosed(rng, n_wells=8, full=1.0)
    tables.append(bell.assign(rate=bell.rate * np.where(bell.dose.between(0.3, 3), 4, 1)))
    tables += [exact().query("dose < 0.2"), exact().assign(rate=0.0)]
    fits = pd.concat(dose_response(table, "rate") for table in tables)
    assert fits[["ec50", "ec50_low", "ec50_high", "hill"]].isna().all(axis=None)
    assert fits.description.str.contains("No EC50").all()


def test_a_dose_for_each_plate_makes_the_plate_the_replicate():
    table = dosed(np.random.default_rng(0), n_wells=12)
    table["plate"] = table.well % 16
    assert "the replicate is the plate" in dose_response(table, "rate").description[0]


def test_what_is_missing_is_said():
    with pytest.warns(ml.DataWarning, match="want of a dose or a value of rate: DRUG3"):
        assert dose_response(exact().replace({"dose": {0.03: np.nan}}).drop(2), "rate").n[0] == 14
    with pytest.raises(ValueError, match="no dose above 0"):
        dose_response(exact().drop(columns="dose"), "rate")


def test_the_figure_shows_every_well_and_the_fit():
    plot = ml.plots.dose_response(pd.concat([exact(), exact("flat", full=5)]), "rate")
    assert [item.label.value for item in plot.legend.items] == ["drug: EC50 2", "flat: no EC50"]
    points, curve = (plot.renderers[k].data_source.data for k in (0, 1))
    assert len(points["x"]) == 16
    assert np.interp(2, curve["x"], curve["y"]) == pytest.approx(3, rel=0.01)
