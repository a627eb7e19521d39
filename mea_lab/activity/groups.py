"""Comparing groups of wells or cultures."""

import re
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from scipy import stats

from ..core.arrays import Array
from ..core.checks import check_choice, warn
from ..core.display import shortened

Groups: TypeAlias = str | Mapping[str, Any] | pd.Series | pd.DataFrame

_NO_REPLICATES = {"unit", "unit_a", "unit_b", "electrode", "electrode_a", "electrode_b", "channel"}
_RESAMPLES = 9999


def compare_groups(
    table: pd.DataFrame,
    measure: str,
    groups: Groups = "treatment",
    *,
    control: Any = None,
    replicate: str | Sequence[str] = "well",
) -> pd.DataFrame:
    """Compare each group with a control, with the well or the culture as the replicate.

    Rows of one replicate in one group are averaged first, so electrodes never count as
    replicates. Replicates that stand in both groups, as before and after a drug, are paired.

    Parameters
    ----------
    table : DataFrame
        From `summary`, or several joined by ``pandas.concat``, or any other with these columns.
    measure : str
        The column to compare, such as "mean_rate_hz".
    groups : str, mapping or DataFrame
        A column, or a plate map: a mapping from well to group, a table of "well" and one more
        column, or a table laid out like the plate, with rows "A", "B", ... and columns 1, 2, ...
        Wells without a group are left out.
    control : optional
        By default the group called "control", or else the first.
    replicate : str or list of str
        The columns that tell replicates apart, such as ``["plate", "well"]`` or "culture".

    Returns
    -------
    DataFrame
        A row for each group but the control. Where wells were recorded in several sessions and
        the groups are not those sessions, there is such a row for each session.

        - group, control, session, paired.
        - n, n_control: the replicates that have a value; mean, mean_control: their means.
        - difference, with ci_low and ci_high, its 95 % interval from the t distribution.
        - p_value: from a two-sided permutation test of the difference.
        - p_adjusted: corrected for the number of rows, by Benjamini and Hochberg's method.
    """
    values = replicates(table, measure, groups, replicate)
    control = control_of(values, control)
    rows = []
    for session, part in values.groupby("session", sort=False):
        sets = {
            name: own.set_index("replicate")["value"]
            for name, own in part.groupby("group", sort=False)
        }
        base = sets.pop(control, pd.Series([], dtype=float))
        for name, own in sets.items():
            names = {"group": name, "control": control, "session": session}
            rows.append(names | _compared(own, base, measure))
    result = pd.DataFrame(rows)
    is_tested = result["p_value"].notna()
    result["p_adjusted"] = np.nan
    result.loc[is_tested, "p_adjusted"] = stats.false_discovery_control(result["p_value"].dropna())
    if not is_tested.all():
        warn(
            f"No test for {shortened(result['group'][~is_tested])}: it takes two replicates with a "
            "value in each group. To compare cultures, add a column that names each, and give its "
            "name as replicate=."
        )
    return result


def replicates(
    table: pd.DataFrame, measure: str, groups: Groups, replicate: str | Sequence[str]
) -> pd.DataFrame:
    """Return one value for each replicate in each group: session, group, replicate and value."""
    if not isinstance(table, pd.DataFrame):
        raise TypeError(f"Give a table from ml.activity.summary, not a {type(table).__name__}.")
    named = [name for name in table.index.names if name is not None and name not in table]
    table = (table.reset_index(named) if named else table).reset_index(drop=True)
    keys = [replicate] if isinstance(replicate, str) else list(replicate)
    if _NO_REPLICATES.intersection(keys):
        raise ValueError(
            "Electrodes and units are not replicates: those of one well share its cells and its "
            'fate. Use replicate="well", or a column that names each culture.'
        )
    check_choice("measure", measure, table.select_dtypes(["number", "bool"]).columns)
    for key in keys:
        check_choice("column for replicate", key, table.columns)
    values = pd.DataFrame(
        {
            "session": table["session"].fillna("") if "session" in table else "",
            "group": _group_of_rows(table, groups),
            "replicate": [" ".join(map(str, row)) for row in table[keys].to_numpy()],
            "value": table[measure].astype(float),
        }
    )
    values = values[values["group"].notna() & (values["group"] != "")]
    is_treatment = isinstance(groups, str) and groups == "treatment"
    if values.groupby(["session", "replicate"])["group"].nunique().gt(1).any() and is_treatment:
        raise ValueError(
            "One replicate has several treatments in one session. If the rows are of different "
            "plates or cultures, add a column that tells them apart, and name it as in "
            "replicate=['plate', 'well']. If they are of the same wells, give each recording its "
            "own name in the column session."
        )
    if not values.groupby(["group", "replicate"])["session"].nunique().gt(1).any():
        values = values.assign(session="")
    return values.groupby(["session", "group", "replicate"], sort=False, as_index=False).mean()


def control_of(values: pd.DataFrame, control: Any) -> Any:
    """Return the group that the others are compared with."""
    names = values["group"].unique().tolist()
    if len(names) < 2:
        raise ValueError(
            f"A comparison takes two groups, but the table has {shortened(names) or 'none'}. Give "
            "a plate map, such as groups={'A1': 'control', 'A2': 'drug'}, or another column."
        )
    if control is None:
        control = next((name for name in names if str(name).lower() == "control"), names[0])
    check_choice("control", control, names)
    return control


def _group_of_rows(table: pd.DataFrame, groups: Groups) -> pd.Series:
    if isinstance(groups, str):
        check_choice("column for groups", groups, table.columns)
        return table[groups].astype(object)
    check_choice("column for a plate map", "well", table.columns)
    plate = {
        _plain_well(well): name.strip() if isinstance(name, str) else name
        for well, name in (_listed(groups) if isinstance(groups, pd.DataFrame) else groups).items()
        if pd.notna(name) and name != ""
    }
    wells = table["well"].map(_plain_well)
    absent = [well for well in plate if well not in set(wells)]
    if absent and len(absent) == len(plate):
        raise ValueError(
            f"The plate map names the wells {shortened(absent, 4)}, but the table has "
            f"{shortened(table['well'].unique(), 4) or 'none'}. Map each well to its group."
        )
    if absent:
        warn(
            f"The table lacks these wells of the plate map: {shortened(absent)}. A spike list may "
            "omit silent wells, and leaving them out hides an effect. To keep them, give the map "
            "to ml.io.read_sorting as treatments=."
        )
    return wells.map(plate).astype(object)


def _listed(plate_map: pd.DataFrame) -> Mapping[str, Any]:
    """Return the group of each well, from a list of wells or a grid."""
    named = plate_map.rename(columns=lambda name: str(name).strip().lower())
    if "well" not in named:
        return {f"{row}{column}": name for (row, column), name in named.stack().items()}
    if named.shape[1] != 2:
        raise ValueError(
            f"The plate map has the columns {shortened(plate_map.columns)}. Give only two: the "
            "wells and their groups."
        )
    return named.set_index("well").iloc[:, 0].to_dict()


def _plain_well(name: object) -> str:
    """Return "B2" for " b02"."""
    return re.sub(r"^([A-Z]+)0+(?=\d)", r"\1", str(name).strip().upper())


def _compared(own: pd.Series, base: pd.Series, measure: str) -> dict[str, Any]:
    everyone = own.index.union(base.index)
    is_paired = len(everyone) < len(own) + len(base)
    own, base = own.dropna(), base.dropna()
    if is_paired:
        own, base = own.align(base, join="inner")
    if len(left_out := everyone.difference(own.index.union(base.index))):
        warn(
            f"Left out for want of {'a pair of values' if is_paired else 'a value'} of {measure}: "
            f"{shortened(left_out)}. If a treatment silenced them, this understates its effect, so "
            "compare mean_rate_hz too."
        )
    figures = {"paired": is_paired, "n": len(own), "n_control": len(base)}
    figures |= {"mean": own.mean(), "mean_control": base.mean()}
    test = _tested(own.to_numpy(), base.to_numpy(), is_paired)
    difference = {"difference": own.mean() - base.mean()}
    return figures | difference | dict(zip(("ci_low", "ci_high", "p_value"), test, strict=True))


def _tested(own: Array, base: Array, is_paired: bool) -> tuple[float, float, float]:
    """Return the ends of the difference's interval, and its p-value."""
    if min(len(own), len(base)) < 2:
        return np.nan, np.nan, np.nan
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)  # silent wells all have the same rate
        test = (
            stats.ttest_rel(own, base) if is_paired else stats.ttest_ind(own, base, equal_var=False)
        )
        low, high = test.confidence_interval()
    permuted = stats.permutation_test(
        (own, base),
        lambda one, other, axis: one.mean(axis) - other.mean(axis),
        permutation_type="samples" if is_paired else "independent",
        vectorized=True,
        n_resamples=_RESAMPLES,
        random_state=0,
    )
    return float(low), float(high), float(permuted.pvalue)
