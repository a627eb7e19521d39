"""Doses as numbers with a unit, and the names by which people call a control."""

import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..tables.cells import decimal_mark, is_word, value

UNIT = r"[pnuµμm]?(?:m|mol/l|g/[mk]?[lg])|%|[pm]pm"
_NUMBER = r"(?:\d{1,3}(?:[ '\u202f]\d{3})+|[\d.,]*\d)(?:[.,]\d+)?(?:e[-+]?\d+)?"
_AMOUNT = re.compile(rf"({_NUMBER})\s*([^\d\s.,]\D*)?", re.IGNORECASE)
_IN_NAME = re.compile(rf"(.+?)[\s_,(\[]+([\d.,]*\d\s*(?:{UNIT}))[)\]]?", re.IGNORECASE)
_MICROMOLAR = {"pM": 1e-6, "nM": 1e-3, "µM": 1.0, "mM": 1e3, "M": 1e6}
_CONTROLS = (  # from the surest to the least sure
    "control", "ctrl|ctl|vehicle|veh|dmso|saline|sham|mock", "untreated|none|no compound|dose 0",
    "baseline|before|pre", "wt|wild.?type",
    r"(?!.*pos).*\b(?:control|ctrl)\b.*",
)  # fmt: skip


def amounts(cells: Iterable[Any]) -> list[tuple[float, str]]:
    """Return (0.5, "µM") for "0,5 uM", and NaN and the text itself for a word."""
    texts = [*map(_text, cells)]
    found = {text: match for text in texts if (match := _AMOUNT.fullmatch(text))}
    numbers, parts = [match[1] for match in found.values()], {}
    for text, match in found.items():
        values = {value(match[1], mark) for mark in ("." if "," not in "".join(numbers) else ".,")}
        if len(values := values - {None}) > 1:  # 1,000: the other numbers may tell
            with suppress(ValueError):
                values = {value(match[1], decimal_mark([numbers]))}
        if len(values) != 1 or (number := values.pop()) is None:
            raise ValueError(
                f"In {text!r}, the mark could part decimals or thousands. Write decimals with a "
                "point, and thousands without a mark."
            )
        molar = re.fullmatch(r"([pnuµμm]?)m(?:ol/l)?", (match[2] or "").lower())
        parts[text] = number, re.sub("[uμ]", "µ", molar[1]) + "M" if molar else match[2] or ""
    return [parts.get(text, (np.nan, text * (is_word(text) and text != "-"))) for text in texts]


def with_doses(table: pd.DataFrame) -> pd.DataFrame:
    """Return the table with `dose` as a number, in one `dose_unit` for each treatment if it can.

    A missing dose is taken from the treatment's name, as from "TTX 10 nM".
    """
    given = table.reindex(columns=["treatment", "dose", "dose_unit"]).to_numpy(object)
    names, cells = (
        pd.Series([name_and_dose(_text(name))[0] for name, _, _ in given], table.index),
        [],
    )
    for name, dose, unit in ([*map(_text, row)] for row in given):
        word = "" if re.fullmatch(UNIT, unit, re.IGNORECASE) else unit  # as we left it: "high"
        cells.append(
            f"{dose} {unit}" if dose[-1:].isdigit() else dose or name_and_dose(name)[1] or word
        )
    if not any(cells):
        return table.assign(dose=np.nan, dose_unit="")
    found = pd.DataFrame(amounts(cells), table.index, ["dose", "dose_unit"]).astype({"dose": float})
    found.loc[found["dose_unit"].map(control_rank).notna(), ["dose", "dose_unit"]] = 0.0, ""
    for name, own in found[found["dose"] > 0].groupby(names):
        factors, unit = own["dose_unit"].map(_MICROMOLAR), own["dose_unit"].iloc[0]
        if factors.nunique() > 1 and factors.notna().all():
            found.loc[own.index, "dose"] = (own["dose"] * factors).map("{:.12g}".format).map(float)
            found.loc[own.index, "dose_unit"] = unit = "µM"
        found.loc[(found["dose"] == 0) & (names == name), "dose_unit"] = unit
    return table.assign(dose=found["dose"], dose_unit=found["dose_unit"])


def name_and_dose(treatment: Any) -> tuple[Any, str]:
    """Return "TTX" and "10 nM" for "TTX 10 nM" or "TTX [10 nM]"; the dose may be empty."""
    match = _IN_NAME.fullmatch(str(treatment)[:200])
    return (match[1], match[2]) if match else (treatment, "")


def control_rank(name: Any) -> float:
    """Return 0 for "control", more for less sure names such as "DMSO", and NaN for any other."""
    text = str(name_and_dose(name)[0])[:200].strip().casefold()
    return next((rank for rank, words in enumerate(_CONTROLS) if re.fullmatch(words, text)), np.nan)


def _text(cell: Any) -> str:
    return "" if pd.isna(cell) else str(cell).strip()
