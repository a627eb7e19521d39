"""Just et al.: accuracy against the band, spread of the loadings (Fig. 4), silhouettes (Fig. 5)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_samples

import mea_lab as ml
from mea_lab.cluster import WardClusters
from mea_lab.core.arrays import Array
from mea_lab.features import ParafacLoadings

from ..page import table
from .sets import Labelled, other_sets, quiroga_sets

EASY = "Easy1_noise005"
DEFAULT = "300 to 6000 Hz"
BANDS = {
    f"{low} to {high} Hz": np.linspace(low, high, 16)
    for high in (6000, 3000)
    for low in (300, 750, 1500, 2250)
}
FAMILIES = ("Easy1", "Easy2", "Difficult1", "Difficult2")  # sets of a family share their neurons


def features_of(spikes: ml.Spikes, band: str) -> Array:
    """Return five PARAFAC loadings in a band, or five principal components for "PCA"."""
    if band == "PCA":
        return PCA(5, random_state=0).fit_transform(spikes.as_matrix())
    extractor = ParafacLoadings(spikes.sampling_rate, frequencies_hz=BANDS[band])
    return extractor.fit_transform(spikes.as_matrix())


def accuracies(labelled: Labelled, band: str) -> dict[str, float]:
    """Return the accuracy of Ward's method with the count given, and with the count it chooses."""
    points = features_of(labelled.spikes, band)
    ways = {"given": WardClusters(labelled.n_units), "chosen": WardClusters()}
    return {
        way: ml.metrics.label_accuracy(labelled.true, ward.fit_predict(points))
        for way, ward in ways.items()
    }


def all_scores(sets: dict[str, Labelled]) -> dict[str, pd.DataFrame]:
    """Return for each way of counting a table with a row a set, and a column a band or "PCA"."""
    scores = {b: {n: accuracies(each, b) for n, each in sets.items()} for b in (*BANDS, "PCA")}
    cells = pd.DataFrame(scores)
    return {way: cells.map(lambda cell, way=way: cell[way]) for way in ("given", "chosen")}


def band_table(scores: dict[str, pd.DataFrame], others: Sequence[str]) -> str:
    """Return the mean accuracy of each band on the Quiroga sets, and on the others."""
    groups = {"16 Quiroga sets": list(ml.datasets.QUIROGA_SETS)}
    groups |= {f"{len(others)} other sets": list(others)} if others else {}
    means = {
        f"{group}, count {way}": by_set.loc[names].mean()
        for group, names in groups.items()
        for way, by_set in scores.items()
    }
    titles = {band: f"PARAFAC, {band}" for band in BANDS} | {"PCA": "**PCA**"}
    titles[DEFAULT] += " (default)"
    rows = [[titles[b], *(f"{mean[b]:.3f}" for mean in means.values())] for b in titles]
    return table(["Features", *means], rows)


def held_out_table(scores: dict[str, pd.DataFrame], others: Sequence[str]) -> str:
    """Return the accuracy on sets that had no part in choosing the band."""
    given, quiroga = scores["given"], ml.datasets.QUIROGA_SETS
    trials = {family: [n for n in quiroga if n.startswith(family)] for family in FAMILIES}
    trials |= {name: [name] for name in others}
    rows, figures = [], []
    for title, judged in trials.items():
        band = given.loc[[n for n in quiroga if n not in judged], list(BANDS)].mean().idxmax()
        figures.append(given.loc[judged, [band, DEFAULT, "PCA"]].mean().to_numpy())
        rows.append([title, band, *(f"{figure:.3f}" for figure in figures[-1])])
    means = np.mean(figures[: len(FAMILIES)], axis=0)
    rows.insert(len(FAMILIES), ["**Mean of these four**", "", *(f"**{m:.3f}**" for m in means)])
    return table(["Judged on", "Band chosen", "PARAFAC in it", "PARAFAC, default", "PCA"], rows)


def compactness_tables(spikes: ml.Spikes) -> tuple[str, str]:
    """Return the spread of each loading within the clusters, and their silhouettes."""
    spreads = [["PARAFAC, paper", *["under 0.4"] * 5], ["PCA, paper", *["low"] * 2, *["high"] * 3]]
    silhouettes = []
    for method, band in {"PARAFAC": DEFAULT, "PCA": "PCA"}.items():
        points = features_of(spikes, band)
        labels = WardClusters(3).fit_predict(points)
        scaled = points / points.std(axis=0)
        spread = np.mean([scaled[labels == cluster].std(axis=0) for cluster in range(3)], axis=0)
        spreads.append([f"{method}, ours", *(f"{value:.2f}" for value in spread)])
        means = [silhouette_samples(space, labels).mean() for space in (scaled, points)]
        silhouettes.append([method, *(f"{mean:.2f}" for mean in means)])
    return (
        table(["Component", 1, 2, 3, 4, 5], spreads),
        table(["Mean silhouette", "Each feature scaled to a spread of 1", "Unscaled"], silhouettes),
    )


def section() -> str:
    """Return this paper's part of benchmarks/papers/README.md."""
    others = other_sets()
    sets = {name: each.true_spikes() for name, each in (quiroga_sets() | others).items()}
    scores = all_scores(sets)
    easy = scores["chosen"].loc[EASY]
    spreads, silhouettes = compactness_tables(sets[EASY].spikes)
    return f"""\
### Accuracy

The paper puts 0.992 of the spikes in the right one of three clusters, on data that are not public.
It gives no accuracy for PCA. On {EASY}, with the count chosen by the method, we get
{easy[DEFAULT]:.3f} with PARAFAC and {easy["PCA"]:.3f} with PCA.

The paper does not say which frequencies its wavelets cover, and the comparison with PCA depends on
that band. Each row below has five features and the same clustering, and gives the mean share of
true spikes in the right cluster. The other sets are those of Pedreira and of Martinez.

{band_table(scores, list(others))}

Picking the best row of that table would flatter PARAFAC, since the same sets would choose the band
and judge it. So we judge each family of four Quiroga sets with the band that is best on the other
three families, and each other set with the band that is best on all 16. The count is given.

{held_out_table(scores, list(others))}

**Whether PARAFAC beats PCA depends on the band and on the data.** From 1500 to 6000 Hz it is a
little ahead on the Quiroga sets, in three families of four, also when the band is chosen on the
other families. Their noise is slow, and that band leaves it out. But the neighbouring bands are
well behind PCA, and the lead does not carry over to the other sets. Our default stays at the whole
band of spikes, which does better on those. In it PARAFAC is behind PCA on average.

### Spread of the loadings (Fig. 4) and silhouettes (Fig. 5)

The paper's own case against PCA is that PARAFAC's clusters are more compact. The first table has
each feature's standard deviation within a cluster, as a share of that over all spikes, averaged
over the three clusters of {EASY}. The second has the mean silhouette, which is near 1 when
every spike is much closer to its own cluster than to the next.

{spreads}

{silhouettes}

Both figures reproduce when each feature is scaled to the same spread; the paper does not say
whether it scaled them. Without scaling the gap nearly closes. The centres of three clusters lie in
a plane, so two principal components hold their differences. The other three hold only noise, which
scaling inflates. PARAFAC repeats the same differences in five correlated loadings, so its clusters
look more compact without being easier to tell apart."""
