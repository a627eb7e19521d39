"""Comparing groups, each within the smallest unit that holds both: a well, a plate or the study."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from ...core.checks import warn
from ...core.display import counted, shortened
from ...io.designs.doses import control_rank, name_and_dose
from ...io.designs.reading import role_of
from ...metrics.records import record_of, recorded
from .layout import WELL, WITHIN_WELL, Groups, control_of, well_values, wells_of, without_empty
from .permutation import RESAMPLES, tested

_COLUMNS = [
    "group", "control", "session", "treatment", "paired", "n", "n_control", "mean", "mean_control",
    "difference", "ci_low", "ci_high", "p_value", "p_adjusted", "replicate", "n_plates",
    "description",
]  # fmt: skip


def compare_groups(
    table: pd.DataFrame,
    measure: str,
    groups: Groups = "treatment",
    *,
    control: Any = None,
    replicate: str | Sequence[str] | None = None,
    baseline: Any = None,
) -> pd.DataFrame:
    """Compare each group with a control, by the test that the table's design calls for.

    The design is in the columns plate, well, session, treatment and dose. Wells that stand in both
    groups are paired, groups that share plates are compared within those, and where each plate has
    one group, the plate is the replicate. Electrodes and units never count as replicates.

    Parameters
    ----------
    table : DataFrame
        From `summary`, or any other with such columns.
    measure : str
        The column to compare, such as "mean_rate_hz".
    groups : str, Path, mapping or DataFrame
        A column, or a plate map in any form that `summary` takes as its design.
    control : optional
        By default the group that the file marks as such, or that has a name like "control",
        "untreated" or "before", or the least number. Else it is the first, with a warning.
    replicate : str or list of str, optional
        Columns that name a larger replicate than the design shows, such as "plate" or "culture".
    baseline : optional
        A session. Each well's other values are then taken in percent of its own in that one.

    Returns
    -------
    DataFrame
        A row for each group but the control, and for each session if wells were recorded in
        several. Groups that are not treatments, such as sessions, get rows for each treatment.

        - group, control, session, treatment (only then), paired.
        - n, n_control: the replicates that were compared; mean, mean_control: their means, in which
          a plate has the same weight for both groups.
        - difference, with ci_low and ci_high, its 95 % interval from the t distribution.
        - p_value: from a two-sided permutation test.
        - p_adjusted: corrected for the number of rows, by Benjamini and Hochberg's method.
        - replicate, n_plates, and a description of the comparison in words.

    Examples
    --------
    >>> import pandas as pd
    >>> wells = {"well": list("abcdefgh"), "treatment": ["control", "TTX"] * 4}
    >>> table = pd.DataFrame(wells | {"rate": [5, 1, 6, 0, 4, 1, 5, 2]})
    >>> ml.activity.compare_groups(table, "rate").description[0]
    'TTX against control in rate. The replicate is the well: 4 and 4.'
    """
    rows, control, doubt = grouped(table, measure, groups, control, replicate, baseline)
    if doubt:
        warn(doubt)
    is_base, results = rows["group"] == control, []
    is_spare = is_base.groupby(rows["treatment"]).transform("all")  # controls for every treatment
    keys = ["session", "treatment", "group"]
    for (session, treatment, group), own in rows[~is_base].groupby(keys, sort=False):
        base = rows[is_base & (rows["session"] == session)]
        is_same = base["treatment"] == treatment
        base = base[is_same if is_same.any() else is_spare[base.index]]
        if (is_shared := base["replicate"].isin(own["replicate"])).any():
            base = base[is_shared | ~base["replicate"].isin(rows["replicate"][~is_base])]
        where = "".join(f", {name}" for name in (treatment, session) if name != "")
        row = _compared(pd.concat([own, base]), f"{group}{where}", measure, replicate)
        relative = "" if baseline is None else f" as a percentage of {baseline}"
        said = f"{group} against {control} in {measure}{relative}{where}. {row['description']}"
        names = {"group": group, "control": control, "session": session, "treatment": treatment}
        results.append(names | row | {"description": said})
    result = pd.DataFrame(results, columns=_COLUMNS)
    is_tested = result["p_value"].notna()
    result.loc[is_tested, "p_adjusted"] = stats.false_discovery_control(result["p_value"].dropna())
    if not is_tested.all():
        warn(
            f"No test for {shortened(result['group'][~is_tested].unique())}: it takes two "
            "replicates with a value in each group. Check that the column plate, or the one given "
            "as replicate=, has one name for each plate or culture, however often it was recorded."
        )
    result = result if result["treatment"].ne("").any() else result.drop(columns="treatment")
    named = groups if isinstance(groups, str) and groups in table else "plate map"
    used = {"measure": measure, "groups": named, "baseline": baseline, "resamples": RESAMPLES}
    return recorded(result, "compare_groups", None, **used, summary=record_of(table))


def grouped(
    table: pd.DataFrame,
    measure: str,
    groups: Groups,
    control: Any,
    replicate: str | Sequence[str] | None,
    baseline: Any,
) -> tuple[pd.DataFrame, Any, str]:
    """Return the wells' values, the control, and any doubt about that.

    Only rows of one `session` and `treatment` are to be compared. Each row's `replicate` has a name
    of its own, and `level` says what kind of thing that is.
    """
    keys = [replicate] if isinstance(replicate, str) else list(replicate or ())
    if set(WITHIN_WELL).intersection(keys):
        raise ValueError(
            "Electrodes and units are not replicates: those of one well share its cells and its "
            'fate. Use replicate="well", or a column that names each culture.'
        )
    rows = well_values(table, measure, groups, [key for key in keys if key != "well"], baseline)
    by_treatment = rows["group"].equals(rows["treatment"])
    rows = rows if baseline is None else rows[rows["session"] != baseline]
    if "well" in keys or not keys:
        if set(keys) - set(WELL):  # what tells wells of one name apart is their plate
            rows["plate"] = (rows["plate"] + " " + rows["replicate"]).str.strip()
        rows["replicate"] = (rows["plate"] + " " + rows["well"]).str.strip()
        rows["level"] = "well" if rows["well"].ne("").any() else "plate"
    else:
        rows["level"] = " and ".join(keys)
        if rows.groupby("replicate")["plate"].nunique().gt(1).any():
            rows["plate"] = ""  # a replicate spans plates
    wells = [rows[name] for name in (*WELL, "replicate")]
    if by_treatment:
        rows = rows.assign(group=_with_doses(rows), treatment="")
    else:
        given = rows["treatment"] if groups == "dose" else _with_doses(rows)
        rows = rows.assign(treatment=given.groupby(wells).transform(_course), is_control=False)
        n_groups = rows.groupby("treatment")["group"].nunique()
        if len(n_groups) < 2 or n_groups.max() < 2:
            rows["treatment"] = ""
    rows = without_empty(rows, "group")
    in_session = rows.groupby([*WELL, "replicate", "session"])["group"].nunique()
    is_in_several = in_session.gt(1).any() and rows["level"].eq("well").all()
    if is_in_several and by_treatment:
        raise ValueError(
            "A well has several treatments in one session. If the rows are of different plates, "
            "add a column plate. If they are of the same wells, name each recording in the column "
            "session."
        )
    is_time = role_of(str(groups)) in ("session", "age", "dose")
    if is_in_several and not is_time and rows["plate"].eq("").all():
        warn(
            f"Wells of one name stand in several groups of {groups}, and were paired. If they are "
            "of different plates, add a column plate."
        )
    rows = rows.assign(when=rows["session"])
    if not rows.groupby(["group", *WELL, "replicate"])["session"].nunique().gt(1).any():
        rows = rows.assign(session="")
    return rows, *control_of(rows, control)


def by_replicate(rows: pd.DataFrame) -> pd.DataFrame:
    """Return a value for each replicate and group; for each plate, if most have just one group."""
    groups = rows.groupby("plate")["group"]
    alone = groups.first()[groups.nunique() == 1]
    if alone.nunique() > 1 and 2 * len(alone) > groups.ngroups:
        rows = rows.assign(replicate=rows["plate"], level="plate")
    keys = ["plate", "replicate", "level", "group"]
    return rows.groupby(keys, sort=False, as_index=False)["value"].mean()


def _with_doses(rows: pd.DataFrame) -> pd.Series:
    """Return the treatments, with their doses wherever the session does not tell those apart."""
    if rows["dose"].isna().all() and rows["dose_unit"].eq("").all():
        return rows["treatment"]
    dose = (rows["dose"].map("{:.10g} ".format).replace("nan ", "") + rows["dose_unit"]).str.strip()
    keys = [rows["treatment"]]
    if dose.groupby([rows[name] for name in WELL]).nunique().gt(1).any():
        is_alone = rows["group"].nunique() == 1  # then the doses are all there is to compare
        keys += [] if is_alone else [rows["session"], rows["group"]]
    has_several = dose.groupby(keys).transform("nunique") > 1
    has_several &= rows["treatment"].map(lambda name: not name_and_dose(name)[1])
    named = (rows["treatment"].astype(str) + " " + dose).str.strip()
    is_nothing = (rows["dose"] == 0) & rows["treatment"].map(control_rank).isna()
    return rows["treatment"].mask(has_several, named.mask(is_nothing, "dose 0"))


def _course(names: pd.Series) -> str:
    """Return what a well was given over its sessions."""
    given = [str(name) for name in names.unique() if name != ""]
    given = [name for name in given if not any(other.startswith(f"{name} ") for other in given)]
    return ", ".join([name for name in given if np.isnan(control_rank(name))] or given[-1:])


def _compared(rows: pd.DataFrame, name: str, measure: str, asked: Any) -> dict[str, Any]:
    """Return the figures for the rows of one group, which come first, and of its control."""
    values = by_replicate(rows).assign(is_own=lambda each: each["group"] == rows["group"].iloc[0])
    level = values["level"].iloc[0]
    if asked and level != rows["level"].iloc[0]:
        warn(f"The groups are given by plate, so the replicate is the plate, and not {asked}.")
    is_pair = values.duplicated("replicate", keep=False)
    plates = values["plate"] if level != "plate" else ""
    values["block"] = ("pair " + values["replicate"]).where(is_pair, plates)
    known = values.dropna(subset="value")
    known = known[known.groupby("block")["is_own"].transform("nunique") == 2].sort_values("block")
    if (is_missing := rows["value"].isna()).any():
        warn(
            f"Left out for want of a value of {measure}: {wells_of(rows[is_missing])}. If a "
            "treatment silenced them, this understates its effect, so compare mean_rate_hz too."
        )
    # The controls of plates that do not have the group were never meant for it.
    is_meant = values["is_own"].groupby(values["plate"]).transform("any") | (level == "plate")
    is_whole = values["value"].notna().groupby(values["block"]).transform("all")
    if len(lost := values[is_meant & is_whole].drop(known.index, errors="ignore")):
        warn(
            f"Left out of the comparison with {name}, for want of a counterpart in the same well "
            f"or plate: {shortened(lost['replicate'].unique())}."
        )
    counted_rows = known if len(known) else values.dropna(subset="value")
    n, n_all = int(counted_rows["is_own"].sum()), len(counted_rows)
    n_pairs, n_plates = int(is_pair[known.index].sum()) // 2, counted_rows["plate"].nunique()
    means = counted_rows.groupby("is_own")["value"].mean()
    figures = {"mean": means.get(True, np.nan), "mean_control": means.get(False, np.nan)}
    if len(known):
        blocks = known["block"].factorize()[0]
        figures = tested(known["value"].to_numpy(), known["is_own"].to_numpy(), blocks)
    is_paired = 2 * n_pairs == n_all > 0
    how = f"{n} in both groups, paired" if is_paired else f"{n} and {n_all - n}"
    if n_pairs and not is_paired:
        how += f", with {counted(n_pairs, 'pair')} among them"
        warn(f"Of {name} and the control, only {counted(n_pairs, level)} could be paired.")
    times = rows.groupby(rows["level"] if level == "plate" else rows["plate"])["when"]
    if not is_paired and times.nunique().max() > 1:
        warn(f"{name} and the control are pooled over {shortened(rows['when'].unique())}.")
    if n_plates > 1 and level != "plate":
        how += f", {'on' if is_paired else 'compared within'} {n_plates} plates"
    if is_paired and n_plates > 1 and level != "plate":
        _warn_if_plates_change(known, name)
    if figures.get("least_p", 0) >= 0.05:
        how += f". With so few, p cannot fall below {figures['least_p']:.2g}"
    sizes = {"paired": is_paired, "n": n, "n_control": n_all - n, "n_plates": n_plates}
    said = {"replicate": level, "description": f"The replicate is the {level}: {how}."}
    return figures | sizes | said


def _warn_if_plates_change(pairs: pd.DataFrame, name: str) -> None:
    signed = pairs["value"].where(pairs["is_own"], -pairs["value"])
    changes = signed.groupby([pairs["plate"], pairs["replicate"]]).sum()
    plates = [own for _, own in changes.groupby("plate")]
    if changes.groupby("plate").std().max() > 0 and stats.f_oneway(*plates).pvalue < 0.05:
        warn(
            f"The change to {name} differs between plates, so their wells do not change "
            'independently. For a claim beyond these plates, pass replicate="plate".'
        )
