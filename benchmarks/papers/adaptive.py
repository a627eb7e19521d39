"""Bestel, Daus and Thielemann's Tables 3 and 5 and Figs. 6 and 7 on the Quiroga cut-outs."""

from typing import Any, NamedTuple

import numpy as np

import mea_lab as ml

from ..page import table

# Per cent sorted correctly, without and with overlapping spikes.
PAPER = {"Difficult2_noise01": (99.67, 96.79), "Difficult2_noise015": (97.95, 94.27)}
N_RESAMPLES = 5
VARIANTS: dict[str, dict[str, Any]] = {
    "Three wavelet coefficients alone": {"families": ["wavelet"]},
    "Three principal components alone": {"families": ["pca"], "max_features": 3},
    "The mixture (default)": {},
    "The mixture, with t-distributions (`degrees_of_freedom=4`)": {"degrees_of_freedom": 4},
    "The mixture, with `match_overlaps=True`": {"match_overlaps": True},
}


class Result(NamedTuple):
    """Per cent of the true spikes that are right and unassigned, and the units found."""

    right: float
    unassigned: float
    n_units: int


def section() -> str:
    """Return the paper's part of docs/papers.md."""
    sets = {name: ml.datasets.quiroga_cutouts(name) for name in ml.datasets.QUIROGA_SETS}
    results = {
        variant: {name: _result(s, truth.labels, **options) for name, (s, truth) in sets.items()}
        for variant, options in VARIANTS.items()
    }
    default = results["The mixture (default)"]
    headline = [
        [
            name,
            f"{with_overlaps} ({without})",
            f"**{default[name].right:.2f}**",
            _resampled(sets[name][0], sets[name][1].labels),
            f"{default[name].unassigned:.1f}",
        ]
        for name, (without, with_overlaps) in PAPER.items()
    ]
    compared = [
        [
            variant,
            *(f"{by_set[name].right:.1f} ({by_set[name].n_units})" for name in PAPER),
            f"{np.mean([result.right for result in by_set.values()]):.1f}",
            sum(result.n_units == 3 for result in by_set.values()),
        ]
        for variant, by_set in results.items()
    ]
    resamples = f"Range over {N_RESAMPLES} random 85 % subsets"
    return "\n\n".join(
        [
            "### Spikes sorted correctly (Tables 3 and 5)",
            "In per cent of the true spikes, with default settings and the count not given. "
            "Unassigned spikes count as wrong.",
            table(["Set", "Paper (without overlaps)", "Ours", resamples, "Unassigned"], headline),
            "The paper's authors detected spikes in the trace themselves, and a spike that they "
            "missed counts against them. These cut-outs are a third party's detections: missed "
            "spikes are absent, and overlaps are included but not flagged, so only the paper's "
            "figure with overlaps compares. The paper gives no rule for when to stop splitting; "
            "here nothing is steered by hand.",
            "### Kinds of feature (Figs. 6 and 7), and the paper's two proposals",
            "Per cent right, with the number of units found in brackets. On Difficult2_noise01 the "
            "paper finds two clusters with either kind alone, and three with the mixture.",
            table(["Features", *PAPER, "Mean of 16 sets", "Sets with 3 units"], compared),
            "### Findings",
            _FINDINGS,
        ]
    )


def _result(spikes: ml.Spikes, true: np.ndarray, **options: Any) -> Result:
    found = ml.sort(spikes, "adaptive", progress=False, **options)
    right = ml.metrics.label_accuracy(true, found.labels)
    return Result(100 * right, 100 * np.mean(found.labels[true >= 0] < 0), len(found.unit_ids))


def _resampled(spikes: ml.Spikes, true: np.ndarray) -> str:
    random = np.random.default_rng(0)
    masks = random.random((N_RESAMPLES, len(true))) < 0.85
    scores = [_result(spikes.select(mask), true[mask]).right for mask in masks]
    return f"{min(scores):.1f} to {max(scores):.1f}"


_FINDINGS = """\
- The accuracy reproduces. On the noisier set, a subset of the spikes can fall a little short of \
the paper.
- The advantage of mixing kinds of feature reproduces only in part. Principal components alone are \
clearly worse. But wavelet coefficients alone find all three units, and do at least as well as the \
mixture. The paper clustered them once, whereas here they too are chosen afresh at each split.
- More than half of the errors on the quieter set are unassigned spikes, not wrong ones. Both of \
the paper's untried proposals win some of them back."""
