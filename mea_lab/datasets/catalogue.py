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
}


def credit(name: str) -> str:
    """Return who made a data set and its terms of use, to show wherever it is used.

    Parameters
    ----------
    name : str
        "locust", "cockroach", "quiroga_trace", "quiroga_cutouts", or one of `QUIROGA_SETS`.
    """
    check_choice("data set", name, FILES)
    return _CREDITS["quiroga_cutouts" if name in QUIROGA_SETS else name]
