import pytest

import mea_lab as ml
from tests.browser.gestures import Screen

pytestmark = pytest.mark.browser


def test_the_report_draws_offline_and_shows_names_as_text(browser, tmp_path):
    name = "</script><img src=x>"
    recording, _ = ml.simulate.array(ml.Layout([[0, 0], [300, 0]], [name, "$$x$$"]), [1, 1])
    sorting = ml.sort(recording, "pca", n_units=1)
    screen = Screen(browser, ml.export(sorting, tmp_path / "r.html", recording=recording).as_uri())
    try:
        screen.page.wait_for_selector("body[data-drawn]")
        assert screen.page.locator("section .figure .bk-Figure").count() == 2 * 4
        assert screen.page.locator(".figure:not(:has(.bk-Figure))").count() == 0
        assert name in screen.page.locator("table.units").first.inner_text()
        assert screen.page.locator("img").count() == 0
        assert screen.blocked == screen.script_errors == []
    finally:
        screen.close()
