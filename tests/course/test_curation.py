"""The curation exercise has its faults, and the desk's evidence is enough to mend them."""

import numpy as np
import pytest

import mea_lab as ml
from mea_lab.metrics.evidence.similar import Evidence
from mea_lab.metrics.evidence.splitting import proposed_cut

FAULTS = ("holds two neurons", "spread over several", "An artefact")


def faults_in(sorting, truth):
    return [fault in ml.course.score_curation(sorting, truth).text for fault in FAULTS]


@pytest.mark.parametrize("student", ["", "a", "b"])
def test_each_fault_is_named_until_it_is_mended_from_the_evidence_alone(student):
    _, sorting, truth = ml.course.faulty_sorting(ml.course.seed_for(student))
    assert faults_in(sorting, truth) == [True, True, True]
    evidence, units = Evidence(sorting), sorting.unit_ids.tolist()

    mixed = ml.unit_table(sorting)["refractory_violations"].idxmax()
    sorting = sorting.split(proposed_cut(sorting.spikes, evidence.group(mixed).rows))
    assert faults_in(sorting, truth) == [False, True, True]

    halves = [u for u in units if next(iter(evidence.similar(u).values())).finding == "one neuron"]
    sorting = sorting.merge(halves)
    assert faults_in(sorting, truth) == [False, False, True]

    regular = min(units, key=lambda unit: np.diff(evidence.group(unit).train).std())
    assert ml.course.score_curation(sorting, truth).status == "wrong"
    assert ml.course.score_curation(sorting.tag(regular, "noise"), truth).status == "correct"


def test_throwing_everything_away_or_sorting_anew_earns_nothing():
    _, sorting, truth = ml.course.faulty_sorting()
    verdict = ml.course.score_curation(sorting.assign(np.arange(len(sorting)), -1), truth)
    assert (verdict.status, "0 of 6" in verdict.text) == ("wrong", True)
    assert "thrown away" in verdict.text
    with pytest.raises(ValueError, match="other spikes"):
        ml.course.score_curation(sorting.between(0, 10), truth)
