import threading
import time

import joblib
import pytest

from mea_lab.core import parallel


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_results_come_in_order(n_jobs):
    assert parallel.run_tasks(abs, [-3, 2, -1], "Work", n_jobs=n_jobs) == [3, 2, 1]


def test_two_tasks_run_at_once_unless_threads_are_unwanted():
    meeting = threading.Barrier(2, timeout=60)
    assert sorted(parallel.run_tasks(lambda _: meeting.wait(), [0, 1], "Work", n_jobs=2)) == [0, 1]
    assert parallel.jobs_without_threads(2) == 1
    with joblib.parallel_config(backend="loky"):
        assert parallel.jobs_without_threads(2) == 2


def test_a_failure_drops_the_tasks_that_have_not_begun():
    begun = []

    def fail_first(item):
        begun.append(item)
        time.sleep(0.01)
        return 1 / item

    with pytest.raises(ZeroDivisionError):
        parallel.run_tasks(fail_first, range(5000), "Work", n_jobs=2)
    assert len(begun) < 5000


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
