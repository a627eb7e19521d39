"""`describe`, and whom it cites."""

import pandas as pd

from ...core.sorting import Sorting
from ...metrics.records import record_of
from .sortings import sorting_sentences
from .tables import table_sentences

# By the words with which a sentence cites them.
_WORKS = {
    "Dai and Luo": "A Robust Method for Spike Sorting with Overlap Decomposition",
    "Bestel et al., 2012": "A novel automated spike sorting algorithm with adaptable feature "
    "extraction",
    "Hulata et al., 2002": "A method for spike sorting and detection based on wavelet packets and "
    "Shannon's mutual information",
    "Just et al.": "Neuronal cell spike sorting using signal features extracted by PARAFAC",
    "Goh": "Spike Sorting, chapter 5",
    "Cotterill et al., 2016": "Journal of Neurophysiology 116:306",
    "Pasquale et al., 2010": "Journal of Computational Neuroscience 29:213",
    "Bakkum et al., 2014": "Frontiers in Computational Neuroscience 7:193",
    "Cutts and Eglen, 2014": "Journal of Neuroscience 34:14288",
}


def describe(result: Sorting | pd.DataFrame) -> str:
    """Return a paragraph for a paper's methods section, on how a result was made.

    It has the values that were used, the edits by hand, the version, and whom to cite.

    Parameters
    ----------
    result : Sorting or DataFrame
        A table is one of `mea_lab.activity` or `mea_lab.unit_table`, or some of its rows, or a
        summary that mea_lab wrote as CSV and pandas has read again.

    Returns
    -------
    str

    Examples
    --------
    >>> recording, truth = ml.simulate.electrode(duration=5)
    >>> "filtered from 300 to 6000 Hz" in ml.describe(ml.sort(recording, "pca"))
    True
    """
    if isinstance(result, Sorting):
        sentences, version = list(sorting_sentences(result)), result.version
    elif not isinstance(result, pd.DataFrame):
        raise TypeError(
            f"describe takes a Sorting or a table of ml.activity, not {type(result).__name__}."
        )
    elif (record := record_of(result)) is None:
        raise ValueError(
            "This table does not say how it was made, or its rows were made in different ways. "
            "Describe it as ml.activity returned it; summary takes several files at once."
        )
    else:
        sentences, version = list(table_sentences(result, record)), record["version"]
    text = " ".join(sentences)
    works = [f"{who}, {what}" for who, what in _WORKS.items() if f"({who})" in text]
    software = f"The mea_lab developers, mea_lab {version}"
    return f"{text} The software was mea_lab {version}. Cite: {'; '.join([software, *works])}."
