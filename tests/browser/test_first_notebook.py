import pytest

from benchmarks.notebooks import NOTEBOOKS

pytestmark = [pytest.mark.browser, pytest.mark.slow]


def test_the_first_notebook_runs_offline_and_its_view_answers_a_click(lab, public_file):
    public_file("locust/locust_trial_01.raw")
    notebook = lab.open(NOTEBOOKS[0])
    assert "locust" in notebook.evaluate("locust.name")

    notebook.page.get_by_role("table", name="Units").locator('tr[data-unit="1"]').click()
    notebook.wait_for("app.state.units == [1]")
    notebook.press("Good")
    notebook.wait_text("1 edit")
    assert notebook.evaluate("app.sorting.tags") == {1: "good"}

    assert notebook.problems() == []
    assert notebook.blocked == []
    assert notebook.script_errors == []
