import time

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


def test_a_bar_appears_while_the_first_task_still_runs(monkeypatch, capsys):
    monkeypatch.setattr(parallel, "_BAR_DELAY_S", 0.2)

    def wait_for_the_bar(_):
        for _ in range(600):
            if "0/1" in capsys.readouterr().err:
                return True
            time.sleep(0.05)
        return False

    assert parallel.run_tasks(wait_for_the_bar, [0], "Learning", n_jobs=1) == [True]
