"""Just et al.: accuracy, spread of the loadings (Fig. 4) and silhouettes (Fig. 5), repeated."""

import numpy as np
from sklearn.decomposition import PCA
from sklearn.metrics import silhouette_samples

import mea_lab as ml
from mea_lab.cluster import WardClusters
from mea_lab.core.arrays import Array
from mea_lab.features import ParafacLoadings

from ..page import table

EASY = "Easy1_noise005"
METHODS = ("PARAFAC", "PCA")

Features = dict[str, tuple[dict[str, Array], Array]]


def all_features() -> Features:
    """Return for each set five loadings of each method, and the true labels."""
    sets = {}
    for name in ml.datasets.QUIROGA_SETS:
        spikes, truth = ml.datasets.quiroga_cutouts(name)
        rows, true = spikes.as_matrix()[truth.labels >= 0], truth.labels[truth.labels >= 0]
        extractors = (ParafacLoadings(spikes.sampling_rate), PCA(5, random_state=0))
        loadings = [extractor.fit_transform(rows) for extractor in extractors]
        sets[name] = dict(zip(METHODS, loadings, strict=True)), true
    return sets


def accuracy_table(sets: Features) -> str:
    """Return the accuracy of Ward's method on each method's loadings."""
    lines = [["PARAFAC, the paper's own data", "0.992", "", "", ""]]
    for method in METHODS:
        free, given, n_right = {}, {}, 0
        for name, (loadings, true) in sets.items():
            labels = WardClusters().fit_predict(loadings[method])
            free[name] = ml.metrics.label_accuracy(true, labels)
            n_right += labels.max() == 2
            labels = WardClusters(3).fit_predict(loadings[method])
            given[name] = ml.metrics.label_accuracy(true, labels)
        figures = (free[EASY], np.mean(list(free.values())), np.mean(list(given.values())))
        lines.append([method, *(f"{figure:.3f}" for figure in figures), n_right])
    header = ["Features", f"One set (ours: {EASY})", "16 sets", "16 sets, count given"]
    return table([*header, "Sets with the right count"], lines)


def compactness_tables(loadings: dict[str, Array]) -> tuple[str, str]:
    """Return the spread of each loading within the clusters, and their silhouettes."""
    spreads = [["PARAFAC, paper", *["under 0.4"] * 5], ["PCA, paper", *["low"] * 2, *["high"] * 3]]
    silhouettes = []
    for method, points in loadings.items():
        labels = WardClusters(3).fit_predict(points)
        scaled = points / points.std(axis=0)
        spread = np.mean([scaled[labels == cluster].std(axis=0) for cluster in range(3)], axis=0)
        spreads.append([f"{method}, ours", *(f"{value:.2f}" for value in spread)])
        means = [silhouette_samples(space, labels).mean() for space in (scaled, points)]
        silhouettes.append([method, *(f"{mean:.2f}" for mean in means)])
    return (
        table(["Component", 1, 2, 3, 4, 5], spreads),
        table(["Mean silhouette", "Each loading scaled to 1", "As clustered"], silhouettes),
    )


def section() -> str:
    """Return this paper's part of docs/papers.md."""
    sets = all_features()
    spreads, silhouettes = compactness_tables(sets[EASY][0])
    return f"""\
### Accuracy

Five loadings and Ward's method, with the count chosen by the two indices unless it says so.

{accuracy_table(sets)}

The paper's figure is for three clusters in unpublished data, and it gives none for PCA. Ours are
for the labelled cut-outs of the Quiroga sets, overlaps included, with no label seen.

The easiest set comes close to the paper's figure. **A general lead over PCA does not reproduce**:
over all sets PARAFAC is behind. Its components go to the low frequencies that all spikes and most
of the noise share, and the smaller of two indices usually merges similar neurons.

### Spread of the loadings (Fig. 4) and silhouettes (Fig. 5)

On {EASY}: the standard deviation within a cluster, as a share of that of all spikes, averaged
over the three clusters. The paper does not say how it scaled its loadings.

{spreads}

{silhouettes}

Both figures reproduce when each loading is scaled to the same spread, and the gap nearly closes
without that. Three clusters span a plane, so PCA holds their differences in two components and
noise in the other three, which scaling inflates. PARAFAC's loadings are correlated and repeat the
same differences. They look more compact without holding more information."""
