"""Simulated tables of studies. Plates and wells have levels of their own, and rates are skewed."""

import pandas as pd

WELLS = [f"{row}{column}" for row in "ABCDEF" for column in range(1, 9)]
DOSES = (0.03, 0.1, 0.3, 1, 3, 10, 30)
EC50 = 1.0


def plates(rng, sizes, sessions=("",), effect=1.0, **columns):
    """Return plates of (controls, treated) wells; `effect` acts in the last session."""
    rows = []
    for plate, (n_control, n_treated) in enumerate(sizes):
        level = rng.lognormal(1, 0.4)
        for at, well in enumerate(WELLS[: n_control + n_treated]):
            own, name = level * rng.lognormal(0, 0.4), "drug" if at >= n_control else "control"
            for session in sessions:
                factor = effect if name == "drug" and session == sessions[-1] else 1
                rate = own * factor * rng.lognormal(0, 0.2)
                rows.append((f"P{plate}", well, session, name, rate))
    return pd.DataFrame(rows, columns=["plate", "well", "session", "treatment", "rate"]).assign(
        **columns
    )


def _design(sizes, sessions=("",), change=lambda table, rng: table, **options):
    return lambda rng, effect: (change(plates(rng, sizes, sessions, effect), rng), options)


def _effects_differ(table, rng):
    factors = {plate: rng.normal(0, 0.5) for plate in table.plate.unique()}
    return table.assign(rate=table.rate + table.plate.map(factors) * (table.treatment == "drug"))


TWICE = ("before", "after")
DESIGNS = {
    "One plate, 12 and 12 wells": _design([(12, 12)]),
    "One plate, 20 and 4 wells": _design([(20, 4)]),
    "Groups within 4 plates, 6 and 6 wells": _design([(6, 6)] * 4),
    "Groups within 4 plates, unbalanced": _design([(10, 2), (3, 9), (1, 11), (12, 0)]),
    "A group for each plate, 5 and 5 plates": _design([(12, 0)] * 5 + [(0, 12)] * 5),
    "A group for each plate, 9 and 3 plates of unequal size": _design(
        [(24, 0)] * 9 + [(0, 2), (0, 4), (0, 12)]
    ),
    "One culture on each array, 8 and 5": _design(
        [(1, 0)] * 8 + [(0, 1)] * 5, change=lambda table, _: table.assign(well="")
    ),
    "Before and after, 12 wells": _design([(0, 12)], TWICE, groups="session"),
    "Before and after, a third of the rows lost": _design(
        [(0, 18)], TWICE, lambda table, rng: table[rng.random(36) > 1 / 3], groups="session"
    ),
    "Change from the baseline, within 2 plates": _design(
        [(6, 6), (3, 9)], TWICE, baseline="before"
    ),
    "Plates as replicates, 8 whose effects differ": _design(
        [(6, 6), (3, 9)] * 4, change=_effects_differ, replicate="plate"
    ),
}


def dosed(rng, n_plates=1, n_wells=4, *, how="between", full=0.1, ec50=EC50, spread=0.0):
    """Return wells that got one dose "between" them, also with a "baseline", or all "in turn".

    `spread` is the standard deviation of log EC50 between plates.
    """
    rows = []
    for plate in range(n_plates):
        level, own_ec50 = rng.lognormal(1, 0.4), ec50 * rng.lognormal(0, spread)
        courses = [(0, *DOSES)] if how == "in turn" else [(dose,) for dose in (0, *DOSES)]
        for well, course in enumerate(courses * n_wells):
            own, half = level * rng.lognormal(0, 0.25), own_ec50 * rng.lognormal(0, 0.2)
            name = "drug" if max(course) else "DMSO"
            if how == "baseline":
                rows.append((plate, well, "baseline", name, course[0], own * rng.lognormal(0, 0.1)))
            for dose in course:
                rate = own * (full + (1 - full) / (1 + (dose / half) ** 1.2))
                session = str(dose) if how == "in turn" else "drug"
                rows.append((plate, well, session, name, dose, rate * rng.lognormal(0, 0.1)))
    return pd.DataFrame(rows, columns=["plate", "well", "session", "treatment", "dose", "rate"])


SERIES = {
    "One plate, 6 wells a dose": {"n_wells": 6},
    "One plate, 3 wells a dose, with baselines": {"n_wells": 3, "how": "baseline"},
    "One plate, 6 wells that get each dose in turn": {"n_wells": 6, "how": "in turn"},
    "One plate, 6 wells a dose, a threefold rise": {"n_wells": 6, "full": 3.0},
    "2 plates, 3 wells a dose": {"n_plates": 2, "n_wells": 3},
    "4 plates whose EC50s differ, 3 wells a dose": {"n_plates": 4, "n_wells": 3, "spread": 0.5},
    "3 plates whose EC50s differ, doses in turn": {"n_plates": 3, "how": "in turn", "spread": 0.5},
}
WITHOUT = {
    "No effect": {"n_wells": 6, "full": 1.0},
    "No effect, doses in turn": {"n_wells": 6, "full": 1.0, "how": "in turn"},
    "An EC50 of three times the highest dose": {"n_wells": 6, "ec50": 90.0},
    "An EC50 of a third of the lowest dose": {"n_wells": 6, "ec50": 0.01},
}
