"""Bestel, Daus and Thielemann's Tables 3 to 6 and Figs. 6 and 7 on the Quiroga cut-outs."""

from typing import Any, NamedTuple

import numpy as np

import mea_lab as ml
from mea_lab.core.arrays import Array
from mea_lab.methods.adaptive import candidate_features

from ..page import table
from .sets import Labelled, quiroga_sets


class Counts(NamedTuple):
    """What became of the true spikes of a simulation."""

    right: int
    wrong: int
    unassigned: int
    undetected: int

    @property
    def percent(self) -> float:
        """Right, of all true spikes: the paper's measure."""
        return 100 * self.right / sum(self)


# Tables 3 to 6, with overlaps. The paper does not part undetected spikes from unassigned ones.
PAPER = {
    "Difficult2_noise01": Counts(right=3351, wrong=14, unassigned=97, undetected=0),
    "Difficult2_noise015": Counts(right=3243, wrong=92, unassigned=105, undetected=0),
}
DEFAULT = "Defaults"
CENTRED = {"feature_window_ms": (0.5, 0.5)}
READINGS: dict[str, dict[str, Any]] = {
    "Window centred on the peak, `feature_window_ms=(0.5, 0.5)`": CENTRED,
    "No remnant, `min_probability=0`": {"min_probability": 0},
    "Both of these": CENTRED | {"min_probability": 0},
}
PROPOSALS: dict[str, dict[str, Any]] = {
    "Proposal 1: `match_overlaps=True`": {"match_overlaps": True},
    "Proposal 2: t-distributions, `degrees_of_freedom=4`": {"degrees_of_freedom": 4},
    "Proposal 3: `variational_bayes=True`": {"variational_bayes": True},
}
KINDS: dict[str, dict[str, Any]] = {
    "Three wavelet coefficients": {"families": ["wavelet"]},
    "Three principal components": {"families": ["pca"], "max_features": 3},
    "The mixture of all kinds": {},
}


def sorted_labels(labelled: Labelled, **options: Any) -> Array:
    """Return the labels that the method gives, with no count and no true label."""
    return ml.sort(labelled.spikes, "adaptive", progress=False, **options).labels


def counts(name: str, true: Array, found: Array) -> Counts:
    """Count the fates of all true spikes of one of the paper's two simulations."""
    detected = int(np.sum(true >= 0))
    right = round(ml.metrics.label_accuracy(true, found) * detected)
    unassigned = int(np.sum((true >= 0) & (found < 0)))
    return Counts(right, detected - right - unassigned, unassigned, sum(PAPER[name]) - detected)


def clustered_once(
    spikes: ml.Spikes, families: Any = None, max_features: int = 6, n_units: int = 3
) -> Array:
    """Return the labels of a single mixture, on features that are chosen once for all spikes."""
    rows, options = spikes.as_matrix(), {} if families is None else {"families": families}
    features = candidate_features(spikes, **options).fit_transform(rows)
    if families != ["pca"]:  # the paper takes the first components, not the best rated
        ratings = ml.features.rate_features(features, rows)
        features = features[:, ml.features.choose_features(features, ratings)]
    return ml.cluster.RemnantMixture(n_units).fit_predict(features[:, :max_features])


def headline_table(sets: dict[str, Labelled]) -> str:
    """Return the paper's counts beside ours."""
    rows = []
    for name, paper in PAPER.items():
        ours = counts(name, sets[name].true, sorted_labels(sets[name]))
        lost = f"{ours.undetected} + {ours.unassigned}"
        rows += [
            [name, "paper", f"**{paper.percent:.1f}**", paper.right, paper.wrong, paper.unassigned],
            ["", "ours", f"**{ours.percent:.1f}**", ours.right, ours.wrong, lost],
        ]
    return table(["Set", "", "Right (%)", "Right", "Wrong unit", "Undetected + unassigned"], rows)


def variant_table(sets: dict[str, Labelled]) -> str:
    """Return what other readings of the paper, and its proposals, do to the accuracy."""
    rows = [["The paper", *(f"{paper.percent:.1f}" for paper in PAPER.values()), "", ""]]
    for variant, options in ({DEFAULT: {}} | READINGS | PROPOSALS).items():
        found = {name: sorted_labels(labelled, **options) for name, labelled in sets.items()}
        shares = [ml.metrics.label_accuracy(sets[name].true, found[name]) for name in sets]
        rows.append(
            [
                variant,
                *(f"{counts(name, sets[name].true, found[name]).percent:.1f}" for name in PAPER),
                f"{100 * np.mean(shares):.1f}",
                sum(labels.max() == 2 for labels in found.values()),
            ]
        )
    perfect = (counts(name, sets[name].true, sets[name].true).percent for name in PAPER)
    rows.append(["A perfect sorting of these cut-outs", *(f"{p:.1f}" for p in perfect), 100, 16])
    return table(["Variant", *PAPER, "Mean of 16 sets", "Sets with 3 units"], rows)


def kind_table(sets: dict[str, Labelled]) -> str:
    """Return the accuracy of each kind of feature, clustered once and split repeatedly."""
    rows = []
    for kind, options in KINDS.items():
        once, split = [], []
        for name in PAPER:
            spikes, true = sets[name].true_spikes()
            share = ml.metrics.label_accuracy(true, clustered_once(spikes, **options))
            once.append(f"{100 * share:.1f}")
            found = sorted_labels(sets[name], **options)
            share = ml.metrics.label_accuracy(sets[name].true, found)
            split.append(f"{100 * share:.1f} ({found.max() + 1})")
        rows.append([kind, *once, *split])
    noises = ("noise 0.10", "noise 0.15")
    ways = [f"{way}, {noise}" for way in ("Once", "Split") for noise in noises]
    return table(["Features", *ways], rows)


def section() -> str:
    """Return this paper's part of benchmarks/papers/README.md."""
    sets = quiroga_sets()
    totals = " and ".join(f"{sum(paper):,}" for paper in PAPER.values())
    return f"""\
### Spikes sorted correctly (Tables 3 to 6)

The paper divides by all true spikes of its two simulations, {totals}, whether or not they
were detected. So do we. Overlapping spikes are included, and the number of neurons is not given.

{headline_table(sets)}

**We are behind the paper on both sets.** We put fewer spikes in a wrong unit, but we lose more. The
detector that made our cut-outs missed nearly as many spikes as the paper lost in detection and
sorting together, and the whole traces are not at hand to detect them again. Our remnant, the
spikes that fit no cluster, comes on top of that.

### Can the gap be closed?

We tried two other readings of what the paper leaves open, and the three improvements that it
proposes without testing them. The first two columns are in % of all true spikes, as above. The
mean of 16 sets is in % of the detected ones.

{variant_table(sets)}

No faithful reading reaches the paper on both sets. A centred window is the most literal reading of
its "1 ms around the peak". It narrows the gap, but does worse over the 16 sets, so it is not the
default. Without a remnant as well, the noisier set passes the paper's figure; but the paper does
keep a remnant, and we chose this combination after seeing these two sets. Matching overlaps and
t-distributions each win back part of the remnant. Variational Bayes changes little, as these
clusters are large.

### Does mixing kinds of feature help? (Figs. 6 and 7)

On the quieter set the paper sees only two clusters with wavelets alone or with principal components
alone, and three with its mixture. "Once" is its protocol: features are chosen once, and one mixture
of three clusters is fitted to the true spikes. "Split" is the whole method, with the number of
units that it finds in brackets. Figures are in % of the detected true spikes of Difficult2.

{kind_table(sets)}

Principal components alone are worse than the mixture, as in the paper. **Wavelets alone are not**:
they part all three neurons, whether they are clustered once or split repeatedly. We do not know
why the paper's did not. It does not say which three coefficients it chose."""
