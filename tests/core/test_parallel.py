import pytest

from mea_lab.core import parallel


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_results_come_in_order(n_jobs):
    assert parallel.run_tasks(abs, [-3, 2, -1], "Work", n_jobs=n_jobs) == [3, 2, 1]


@pytest.mark.parametrize(
    ("delay", "progress", "shown"), [(0, True, True), (0, False, False), (1e6, True, False)]
)
def test_only_long_work_shows_a_bar(monkeypatch, capsys, delay, progress, shown):
    monkeypatch.setattr(parallel, "_BAR_DELAY_S", delay)
    parallel.run_tasks(abs, [1, 2], "Matching", progress=progress)
    assert ("Matching" in capsys.readouterr().err) == shown
