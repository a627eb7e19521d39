"""Hill curves, and how sure their EC50 is when wells and plates repeat."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from ...core.arrays import Array
from ...core.checks import warn
from ...core.display import counted, shortened
from ...io.designs.doses import control_rank, name_and_dose
from ...metrics.records import record_of, recorded
from .layout import relative, well_values, wells_of

_COLUMNS = [
    "treatment", "session", "ec50", "ec50_low", "ec50_high", "dose_unit", "hill", "zero_dose",
    "full_dose", "n", "n_plates", "description",
]  # fmt: skip
_SLOPES = np.log([0.4, 10])  # the least and the largest that are tried
_BEYOND = np.log(100)  # how far outside the doses an EC50 is tried
_SURE = 0.01  # the p-value below which the doses have an effect, or the curve does not fit


def dose_response(table: pd.DataFrame, measure: str, *, baseline: Any = None) -> pd.DataFrame:
    """Fit a Hill curve to each treatment, and find the dose of half its effect, the EC50.

    Wells with a name like "control" or "DMSO" are the dose 0 of every treatment on their plate.
    Each plate has a level of its own, and so has each well that got several doses.

    Parameters
    ----------
    table : DataFrame
        From `summary`, or any other with the columns well, treatment and dose.
    measure : str
        The column to fit, such as "mean_rate_hz".
    baseline : optional
        The session in percent of which each well is taken. By default the one with a name like
        "baseline" or "before", if there is one; False for none.

    Returns
    -------
    DataFrame
        A row for each treatment, and each session if wells were recorded again at the same dose.

        - treatment, session, and n and n_plates, the wells and plates.
        - ec50 in dose_unit, with ec50_low and ec50_high, its 95 % interval. From three plates on,
          that allows for an EC50 that differs between them.
        - hill: the curve's steepness, above 0 whether it rises or falls.
        - zero_dose, full_dose: the curve's levels at its two ends.
        - description: what was fitted, or why the doses show no EC50. The curve's figures are
          then missing.

    Examples
    --------
    >>> import pandas as pd
    >>> dose = np.repeat([0, 0.1, 1, 10, 100], 4)
    >>> rate = 5 / (1 + dose / 3) * np.tile([0.9, 1, 1, 1.1], 5)
    >>> table = pd.DataFrame({"well": range(20), "treatment": "TTX", "dose": dose, "rate": rate})
    >>> ml.activity.dose_response(table, "rate").ec50.round(1).tolist()
    [3.0]
    """
    baseline, curves = fitted(table, measure, baseline)
    result = pd.DataFrame([row for row, _ in curves], columns=_COLUMNS)
    used = {"measure": measure, "baseline": baseline, "summary": record_of(table)}
    return recorded(result, "dose_response", None, **used)


def share(doses: Array, ec50: float, hill: float) -> Array:
    """Return how much of the whole effect each dose has, from 0 to 1."""
    with np.errstate(divide="ignore"):
        return special.expit(hill * np.log(doses / ec50))


def fitted(
    table: pd.DataFrame, measure: str, baseline: Any
) -> tuple[Any, list[tuple[dict[str, Any], pd.DataFrame]]]:
    """Return the baseline, and each row of `dose_response` with the values that it rests on."""
    rows = well_values(table, measure)
    rows["treatment"] = [name_and_dose(name)[0] for name in rows["treatment"]]
    rows["name"] = rows["plate"] + " " + rows["well"]
    rows["is_control"] |= rows["treatment"].map(control_rank).notna()
    rows.loc[rows["is_control"], "dose"] = 0.0
    if baseline is None and len(sessions := rows["session"].unique()) > 1:
        baseline = next((name for name in sessions if control_rank(name) >= 0), None)
    if (baseline := None if baseline is False else baseline) is not None:
        rows = relative(rows, baseline)
        rows.loc[rows["session"] == baseline, "dose"] = 0.0
    if not (rows["dose"] > 0).any():
        raise ValueError("The table has no dose above 0. Give summary a design with doses.")
    is_given = rows["treatment"].isin(rows["treatment"][rows["dose"] > 0])
    is_given |= rows["is_control"] | (rows["dose"] == 0)
    if (is_lost := ~is_given | rows["dose"].isna() | rows["value"].isna()).any():
        when = shortened(filter(None, rows["session"][is_lost].unique()))
        where = wells_of(rows[is_lost]) + f" in {when}" * bool(when)
        warn(f"Left out for want of a dose or a value of {measure}: {where}.")
    curves = []
    for names, own in _series(rows[~is_lost], baseline):
        units = own["dose_unit"][own["dose"] > 0].unique()
        if len(units) > 1:
            raise ValueError(
                f"{names['treatment']} has doses in {shortened(map(repr, units))}. Use one unit."
            )
        row, points = _fit(own)
        relation = "" if baseline is None else f" as a percentage of {baseline}"
        said = f"The effect of {names['treatment']} on {measure}{relation} {row['description']}"
        curves.append((names | row | {"dose_unit": units[0], "description": said}, points))
    return baseline, curves


def _series(rows: pd.DataFrame, baseline: Any) -> Iterator[tuple[dict[str, Any], pd.DataFrame]]:
    """Yield each treatment's rows with those of its controls, by session where doses repeat."""
    given, untreated = rows[rows["dose"] > 0], rows[rows["dose"] == 0]
    before = untreated if baseline is None else untreated[untreated["session"] == baseline]
    spare = untreated[~untreated["name"].isin(given["name"]) & (untreated["session"] != baseline)]
    for treatment, dosed in given.groupby("treatment", sort=False):
        is_repeated = dosed.duplicated(["name", "dose"]).any()
        for session, own in dosed.groupby("session", sort=False) if is_repeated else [("", dosed)]:
            is_fitting = spare["is_control"] | spare["treatment"].isin([treatment, ""])
            zero = spare[is_fitting & spare["session"].isin(own["session"])]
            if (is_beside := zero["plate"].isin(own["plate"])).any():
                zero = zero[is_beside]
            if zero.empty or own.groupby("name")["dose"].nunique().median() > 1:
                zero = before[before["name"].isin(own["name"])]  # each well is its own control
            yield {"treatment": treatment, "session": session}, pd.concat([zero, own])


def _fit(rows: pd.DataFrame) -> tuple[dict[str, Any], pd.DataFrame]:
    """Return a curve's figures, and its points with every block brought to the common level."""
    rows = rows.assign(block="")
    for name in ("name", "plate"):  # the smallest thing that has most of its rows at several doses
        has_several = rows.groupby(name)["dose"].transform("nunique") > 1
        if has_several.mean() > 0.5:
            rows = rows[has_several].assign(block=rows[name])
            break
    n, n_plates = rows["name"].nunique(), rows["plate"].nunique()
    doses = np.unique(rows["dose"][rows["dose"] > 0])
    said = f"was measured at {counted(len(doses), 'dose')} in {counted(n, 'well')}"
    said += f" on {n_plates} plates." if n_plates > 1 else "."
    if n_plates > 1 and (rows["block"] == "").all():
        said += " Each plate has one dose, so the replicate is the plate."
        rows = rows.groupby(["plate", "block", "dose"], as_index=False)["value"].mean()
        rows["name"] = rows["plate"]
    figures: dict[str, Any] = {"n": n, "n_plates": n_plates}
    if len(doses) < 3 or len(rows) < rows["block"].nunique() + 5 or not rows["value"].std() > 0:
        why = "it takes three doses above 0, and replicates that differ"
        return figures | {"description": f"{said} No EC50: {why}."}, rows
    curve = _Curve(rows)
    ends, why = curve.interval()
    if why:
        return figures | {"description": f"{said} No EC50: {why}."}, rows
    log_ec50, log_hill, rise = curve.best.x
    if n_plates > 2:
        reach = stats.t.ppf(0.975, n_plates - 1) * np.sqrt(curve.jackknife("plate"))
        ends = [min(ends[0], log_ec50 - reach), max(ends[1], log_ec50 + reach)]
    elif n_plates > 1:
        said += " The interval holds for these two plates only."
    levels = curve.levels(curve.shape(curve.best.x))[curve.blocks]
    with np.errstate(over="ignore"):
        ec50, low, high, hill = np.exp([log_ec50, *ends, log_hill])
    level = curve.scale * levels.mean()
    figures |= {"ec50": ec50, "ec50_low": low, "ec50_high": high, "hill": hill, "description": said}
    figures |= {"zero_dose": level * (1 - rise), "full_dose": level * rise}
    levelled = rows["value"] * levels.mean() / np.where(levels, levels, np.nan)
    return figures, rows.assign(value=levelled)


class _Curve:
    """The least-squares fit of level × ((1 - rise) (1 - share) + rise × share).

    Each block has its own level. The other parameters are log EC50, log slope and rise.
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        self.rows, self.blocks = rows, rows["block"].factorize()[0]
        self.doses, self.scale = rows["dose"].to_numpy(float), rows["value"].abs().mean()
        self.values = rows["value"].to_numpy(float) / self.scale
        self.logs = np.log(np.unique(self.doses[self.doses > 0]))
        free = 0 if self.values.min() >= 0 else np.inf  # a rate cannot fall below 0
        reach = self.logs[[0, -1]] + [-_BEYOND, _BEYOND]
        self.bounds = np.transpose([reach, _SLOPES, [-free, 1 + free]])
        starts = [[at, 0, rise] for at in self.logs for rise in (0.1, 0.4, 0.6, 0.9)]
        start = min(starts, key=lambda each: np.sum(self.residuals(each) ** 2))
        self.best = optimize.least_squares(self.residuals, start, bounds=self.bounds)

    def shape(self, parameters: Any) -> Array:
        log_ec50, log_hill, rise = parameters
        return 1 - rise + (2 * rise - 1) * share(self.doses, np.exp(log_ec50), np.exp(log_hill))

    def levels(self, shape: Array) -> Array:
        sums = np.bincount(self.blocks, shape * self.values), np.bincount(self.blocks, shape**2)
        return sums[0] / (sums[1] + 1e-300)

    def residuals(self, parameters: Any) -> Array:
        shape = self.shape(parameters)
        return self.values - self.levels(shape)[self.blocks] * shape

    def jackknife(self, name: str) -> float:
        """Return the variance of log EC50, from how it moves as each well or plate is left out."""
        slopes, moves = self.best.jac, []
        for own in self.rows.groupby(name).indices.values():
            others = slopes.T @ slopes - slopes[own].T @ slopes[own] + 1e-12 * np.eye(3)
            moves.append(np.linalg.solve(others, slopes[own].T @ self.best.fun[own])[0])
        return float(np.sum(np.square(moves))) * (len(moves) - 1) / len(moves)

    def interval(self) -> tuple[list[float], str]:
        """Return the log EC50s that fit nearly as well as the best, or why there is no EC50."""
        slopes, left, n_wells = self.best.jac, self.best.fun, self.rows["name"].nunique()
        freedom = len(left) - self.blocks.max() - 4
        noise = max(left @ left / freedom, 1e-12)
        effect = np.sum(self.residuals([0, 0, 0.5]) ** 2) - left @ left
        if stats.f.sf(effect / 3 / noise, 3, freedom) > _SURE:
            return [], "the doses have no clear effect of that shape"
        at_dose = np.unique(self.doses, return_inverse=True)[1]
        misfit = np.sum(np.bincount(at_dose, left) ** 2 / np.bincount(at_dose))
        n_spare = max(1, at_dose.max() - 3)
        if misfit > effect / 4 and stats.f.sf(misfit / n_spare / noise, n_spare, freedom) < _SURE:
            return [], "the effect does not follow a Hill curve"
        if n_wells > 2:  # the scatter between wells counts, however their own rows hang together
            usual = np.linalg.inv(slopes.T @ slopes + 1e-12 * np.eye(3))[0, 0]
            noise, freedom = max(noise, self.jackknife("name") / usual), min(freedom, n_wells - 1)
        limit = left @ left + stats.t.ppf(0.975, freedom) ** 2 * noise

        start, bounds = [0, np.clip(self.best.x[2], 0.01, 0.99)], self.bounds[:, 1:]

        def excess(log_ec50: float) -> float:
            fit = optimize.least_squares(
                lambda rest: self.residuals([log_ec50, *rest]), start, bounds=bounds, ftol=1e-5
            )
            return float(2 * fit.cost - limit)

        best, edges = self.best.x[0], self.logs[[0, -1]]
        if not edges[0] < best < edges[1] or min(map(excess, edges)) < 0:
            return [], "it may lie outside the doses that were tried"
        if excess(best) >= 0:  # the curve runs through every point
            return [best, best], ""
        return [optimize.brentq(excess, edge, best, xtol=1e-3) for edge in edges], ""
