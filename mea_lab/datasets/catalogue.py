"""Which files make up each data set, and whom to credit. sources.tsv says where they are."""

from ..core.checks import check_choice

_FAMILIES = ("Easy1", "Easy2", "Difficult1", "Difficult2")
_NOISE_LEVELS = ("005", "01", "015", "02")

QUIROGA_SETS = tuple(f"{family}_noise{noise}" for family in _FAMILIES for noise in _NOISE_LEVELS)

_COCKROACH = "cockroach/BYB_Recording_2022-01-13_13.18.29"
_EASY_CLASSES = "quiroga/2023-06-30_Dataset03_SimDaten_Quiroga2020.mat"
_LEICESTER = (
    "Simulated by R. Quian Quiroga, University of Leicester, doi "
    "10.25392/leicester.data.11897595.v1. CC BY 4.0, as repositories that republish it report."
)
_CREDITS = {
    "locust": (
        "Locust antennal lobe, recorded by C. Pouzat and G. Laurent, Zenodo record 21589. "
        "Open access; the exact licence is not verified."
    ),
    "cockroach": (
        "Cockroach leg nerve, recorded by Backyard Brains and published with SpikerTools. "
        "MIT licence, by its README."
    ),
    "quiroga_trace": _LEICESTER,
    "quiroga_cutouts": (
        f"{_LEICESTER} Cut out, labelled and republished by the MIT-licensed GitHub repositories "
        "bhkim003/ByeonghyeonKim, D-Futagi/spike-sorting and es-ude/denspp.offline."
    ),
    "cultures": (
        "Cultures of mouse cortex and hippocampus, published by P. Charlesworth, E. Cotterill, "
        "A. Morton, S. Grant and S. Eglen (2015), Neural Development 10:1. GPL, version 2 or later."
    ),
    "plate": (
        "A 48-well plate of rat cortex, published by E. Cotterill, D. Hall, K. Wallace, W. Mundy, "
        "S. Eglen and T. Shafer (2016), doi 10.1177/1087057116640520. Free to use if that is cited."
    ),
    "organoid": (
        "A stimulated brain organoid, published by H. Cai and H. Chu in the GitHub repository "
        "chuhuiyu/Biocomputing-with-Brainoware. MIT licence."
    ),
}

_CULTURES = {
    ("cortex", "TC12"): "C57_CTX_G2CEPHYS1_TC12_DIV{:02}_A",
    ("cortex", "TC41"): "CTX_TC41_G2CEPHYS1_DIV{:02}_A",
    ("cortex", "TC81"): "CTX_TC81_G2CEHYS3_DIV{:02}_D",
    ("hippocampus", "TC92"): "TC92-NB-C57-DIV{:02}_A",
    ("hippocampus", "TC129"): "TC129-NB-C57-DIV{}_A",
    ("hippocampus", "TC186"): "TC186-DIV{:02}_A",
}
CULTURE_FILES = {
    (*culture, age): f"activity/charlesworth/{stem.format(age)}.h5"
    for culture, stem in _CULTURES.items()
    for age in (7, 14, 21)
}
PLATE_FILES = {
    age: f"activity/epa/ON_20140319_MW1007-25_DIV{age:02}_00_001.h5" for age in (2, 5, 7, 9)
}


def _cutout_files(name: str) -> tuple[str, ...]:
    """Return the files of the waveforms, of the true spike that each matches, and of the units."""
    family, noise = name.split("_noise")
    stem = f"quiroga/Spike_{family[0].lower()}{family[-1]}n{noise:0<3}"
    units = _EASY_CLASSES if family.startswith("Easy") else f"quiroga/C_{name}_gt.gdf"
    return f"{stem}.npy", f"{stem}_times.npy", units


_CUTOUT_FILES = {name: _cutout_files(name) for name in QUIROGA_SETS}

FILES: dict[str, tuple[str, ...]] = {
    "locust": ("locust/locust_trial_01.raw",),
    "cockroach": (f"{_COCKROACH}.wav", f"{_COCKROACH}-events.txt"),
    "quiroga_trace": ("quiroga/C_Easy1_noise01_short.mat",),
    "quiroga_cutouts": tuple(sorted({file for files in _CUTOUT_FILES.values() for file in files})),
    **_CUTOUT_FILES,
    "cultures": tuple(CULTURE_FILES.values()),
    "plate": tuple(PLATE_FILES.values()),
    "organoid": tuple(f"activity/stimulus/fig3a_psth_exp_{n}.csv" for n in ("spike", "sti_time")),
}


def credit(name: str) -> str:
    """Return who made a data set and its terms of use, to show wherever it is used.

    Parameters
    ----------
    name : str
        "locust", "cockroach", "quiroga_trace", "quiroga_cutouts", one of `QUIROGA_SETS`,
        "cultures", "plate" or "organoid".
    """
    check_choice("data set", name, FILES)
    return _CREDITS["quiroga_cutouts" if name in QUIROGA_SETS else name]
