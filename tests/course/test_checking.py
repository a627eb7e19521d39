import numpy as np
import pytest

from mea_lab.course import check
from mea_lab.course.hints import Attempt, Hint, exercise, judge


def test_the_exercise_is_found_by_the_name_of_the_function():
    def noise_estimate(x):
        return np.median(np.abs(x)) / 0.6745

    assert repr(check(noise_estimate)).startswith("Correct.")


def not_implemented(x):
    raise NotImplementedError


@pytest.mark.parametrize(
    "stub", [lambda x: ..., lambda x: (x, ...), lambda x: ... / 0.6745, not_implemented]
)
def test_a_placeholder_counts_as_unsolved(stub):
    assert check(stub, "noise_estimate").status == "unsolved"


def test_an_error_becomes_a_hint_with_the_students_own_line():
    def noise_estimate(x):
        return np.median(x, axis=3)

    verdict = check(noise_estimate)
    assert verdict.status == "wrong"
    assert "AxisError" in verdict.text
    assert verdict.text.endswith("return np.median(x, axis=3)")


@pytest.mark.parametrize(
    ("solution", "hint"),
    [
        (lambda x: None, "returns nothing"),
        (lambda x: "eight", "This str is neither"),
        (lambda x: [x, 1], "This list is neither"),
        (lambda x: x.max() / 0, "NaN or infinity"),
    ],
)
def test_what_is_no_answer_is_named(solution, hint):
    assert hint in check(solution, "noise_estimate").text


def test_the_students_text_is_not_html():
    def noise_estimate(x):
        raise ValueError("<b>bold</b>")

    assert "&lt;b&gt;bold" in check(noise_estimate)._repr_html_()


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(ValueError, match="Did you mean 'noise_estimate'"):
        check(np.std, "noise_estimat")


def test_a_result_in_place_of_the_function_is_explained():
    with pytest.raises(TypeError, match="without calling it"):
        check(8.0)


def test_two_notebooks_cannot_share_the_name_of_an_exercise():
    def noise_estimate(solution):
        return ""

    check(np.std, "noise_estimate")
    with pytest.raises(ValueError, match="voltage_to_spikes has an exercise"):
        exercise("", "")(noise_estimate)


def test_shapes_are_not_broadcast():
    with pytest.raises(Hint, match=r"shape \(3, 1\) where an array of shape \(3,\)"):
        judge([Attempt(np.ones((3, 1)), np.ones(3), {})], "")


def test_the_tolerance_follows_the_size_of_the_answer():
    judge([Attempt([1000.5, 0.5], [1000, 0], {})], "")
    with pytest.raises(Hint, match="too far"):
        judge([Attempt([2e-6], [1e-6], {})], "too far")


def test_a_mistake_is_named_only_if_it_explains_every_answer():
    attempts = [Attempt(1, 5, {"units": 1}), Attempt(1, 6, {"units": 2})]
    with pytest.raises(Hint, match="units"):
        judge(attempts[:1], "general")
    with pytest.raises(Hint, match="general"):
        judge(attempts, "general")
