"""How a checker is tested: with other correct solutions, and with the usual mistakes."""

from mea_lab.course import check


def accepts(name, solution):
    verdict = check(solution, name)
    assert verdict.status == "correct", verdict


def rejects(name, solution, words_of_the_hint):
    verdict = check(solution, name)
    assert verdict.status == "wrong", verdict
    assert words_of_the_hint in verdict.text, verdict
