"""What holds for every format, and the faults that users report against other sorters."""

import inspect
import pickle
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat, wavfile

import mea_lab as ml
from mea_lab.io.formats import FORMATS
from tests.io import writers
from tests.io.writers import voltages

LABELS = [12, 13, 21]

# Each writes samples at 25 kHz; the options are what the file cannot say.
LAZY = {
    "a.raw": (
        lambda path, x: x.tofile(path),
        {"sampling_rate": 25e3, "n_channels": 3, "dtype": "i2"},
    ),
    "a.npy": (np.save, {"sampling_rate": 25e3}),
    "a.npz": (lambda path, x: np.savez(path, traces=x, fs=25e3), {}),
    "a.wav": (lambda path, x: wavfile.write(path, 25_000, x), {}),
    "73.mat": (lambda path, x: writers.write_matlab73(path, {"data": x, "sr": 25e3}), {}),
    "a.h5": (lambda path, x: writers.add_mcs_traces(path, 2 * x, writers.mcs_channels(LABELS)), {}),
    "tool.raw": (lambda path, x: writers.write_datatool(path, x, LABELS, step="1µV"), {}),
}
OWN = LAZY | {
    "5.mat": (lambda path, x: savemat(path, {"sr": 25e3, "data": x}), {}),
    "packed.npz": (lambda path, x: np.savez_compressed(path, traces=x, fs=25e3), {}),
    "a.csv": (
        lambda path, x: pd.DataFrame(x, columns=list("abc")).to_csv(path, index=False),
        {"sampling_rate": 25e3},
    ),
}


@pytest.fixture
def saved(tmp_path):
    def saved(name, samples):
        path = tmp_path / "Größe 日本 (1)" / name
        path.parent.mkdir(exist_ok=True)
        write, options = OWN[name]
        write(path, samples)
        return path, options

    return saved


@pytest.mark.parametrize("name", OWN)
def test_any_part_of_any_format_in_a_folder_with_an_odd_name(saved, name):
    rng, samples = np.random.default_rng(0), voltages()
    path, options = saved(name, samples)
    before = path.read_bytes()
    recording = ml.read(str(path), **options)
    for _ in range(10):
        start, stop = np.sort(rng.integers(0, 601, 2))
        channels = rng.integers(0, 3, rng.integers(0, 5))
        assert_array_equal(recording.traces(start, stop, channels), samples[start:stop, channels])
    assert (recording.sampling_rate, recording.name) == (25_000, name)
    assert (path.read_bytes(), recording.files) == (before, (str(path),))


@pytest.mark.parametrize("name", OWN)
@pytest.mark.parametrize("misleading", ["no suffix", "b.txt", "b.mat"])
def test_content_decides_over_the_suffix(saved, name, misleading):
    path, options = saved(name, voltages())
    assert_array_equal(
        ml.read(path.rename(path.with_name(misleading)), **options).traces(), voltages()
    )


@pytest.mark.parametrize("name", LAZY)
def test_lazy_sources_pickle_small_hold_nothing_open_and_serve_threads(saved, name, monkeypatch):
    samples = voltages(120_000)
    path, options = saved(name, samples)
    monkeypatch.chdir(path.parent)
    sent = pickle.dumps(ml.read(name, **options))
    monkeypatch.chdir(path.parent.parent)
    recording = pickle.loads(sent)
    with ThreadPoolExecutor(4) as threads:
        parts = list(
            threads.map(lambda at: recording.traces(at, at + 5000), range(0, 120_000, 5000))
        )
    assert_array_equal(np.concatenate(parts), samples)
    assert_array_equal(recording.traces(channels=[2, 0]), samples[:, [2, 0]])
    assert len(sent) < 2000
    assert str(path) not in [file.path for file in psutil.Process().open_files()]


def test_one_signal_as_int16_as_uint16_and_in_volts_gives_one_sorting(tmp_path):
    simulated, _ = ml.simulate.electrode(duration=8, seed=0)
    rate, steps = simulated.sampling_rate, np.round(simulated.traces() / 0.25).astype(int)
    steps.astype("int16").tofile(tmp_path / "signed.raw")
    (steps + 32768).astype("uint16").tofile(tmp_path / "unsigned.raw")
    np.save(tmp_path / "volts.npy", steps * 0.25e-6)
    raw = {"sampling_rate": rate, "n_channels": 1}
    undescribed = [
        ml.read(tmp_path / "signed.raw", dtype="int16", **raw),
        ml.read(tmp_path / "unsigned.raw", dtype="uint16", **raw),
        ml.read(tmp_path / "volts.npy", sampling_rate=rate),
    ]
    described = [
        ml.read(tmp_path / "unsigned.raw", dtype="uint16", gain_uv=0.25, offset=32768, **raw),
        ml.read(tmp_path / "volts.npy", sampling_rate=rate, gain_uv=1e6),
    ]
    for recording in described:
        assert_allclose(recording.traces(), steps * 0.25, rtol=1e-6)
    first, *others = (
        ml.sort(each, method="pca", progress=False) for each in undescribed + described
    )
    assert len(first.unit_ids) > 1
    for other in others:
        assert_array_equal(other.labels, first.labels)
        assert_allclose(other.times, first.times, atol=0.1 / rate)


@pytest.mark.parametrize("name", OWN)
def test_a_truncated_file_says_so(saved, name):
    path, options = saved(name, voltages())
    whole = path.read_bytes()
    cut = whole.index(b",", len(whole) // 2) if name == "a.csv" else len(whole) // 2 | 1
    path.write_bytes(whole[:cut])
    with pytest.raises(ValueError, match="truncated") as raised:
        ml.read(path, **options)
    assert str(path) in str(raised.value)
    if "allow_truncated" in str(raised.value):
        with pytest.warns(ml.DataWarning, match="truncated"):
            recording = ml.read(path, allow_truncated=True, **options)
        assert recording.n_samples > 250
        assert_array_equal(recording.traces(), voltages()[: recording.n_samples])


def test_a_file_that_shrinks_later_is_not_read_as_zeros(saved):
    path, options = saved("a.npy", voltages())
    recording = ml.read(path, **options)
    np.save(path, voltages(10))
    with pytest.raises(OSError, match="shorter since it was opened"):
        recording.traces()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", [name for name in OWN if not name.endswith((".h5", ".mat"))])
def test_random_damage_gives_samples_or_a_message_and_nothing_else(saved, name):
    rng = np.random.default_rng(1)
    path, options = saved(name, voltages(40))
    whole, n_refused = path.read_bytes(), 0
    for _ in range(150):
        damaged = bytearray(whole[: rng.integers(1, len(whole))] if rng.random() < 0.2 else whole)
        for place in rng.integers(0, len(damaged), rng.integers(1, 5)):
            damaged[place] = rng.choice([0, 255, ord("9"), ord(","), rng.integers(256)])
        path.write_bytes(damaged)
        try:
            recording = ml.read(path, **options)
        except ValueError as error:
            assert str(error).startswith(f"Cannot read {path}. ")
            n_refused += 1
        else:
            assert recording.traces().shape == (recording.n_samples, recording.n_channels)
    assert n_refused


@pytest.mark.parametrize("seed", range(60))
def test_any_mix_of_text_habits_reads_the_same(tmp_path, seed):
    rng = np.random.default_rng(seed)
    samples = voltages(rng.integers(12, 80), rng.integers(1, 6), seed) / 16
    rate = rng.choice([10_000, 24_000, 25_000])
    time_unit, per_second = [("s", 1), ("ms", 1e3), ("µs", 1e6)][rng.integers(3)]
    separator = rng.choice([",", ";", "\t", "|", "  "])
    mark = "." if separator == "," else rng.choice([".", ","])
    digits = rng.choice([".9f", ".10g", ".9e"])
    names, units = (
        ["time", *(f"ch{n}" for n in range(samples.shape[1]))],
        [time_unit] + ["µV"] * samples.shape[1],
    )
    header = [
        [names, units],
        [[f"{name} [{unit}]" for name, unit in zip(names, units, strict=True)]],
    ]
    numbers = np.column_stack([np.arange(len(samples)) * per_second / rate, samples])
    rows = header[rng.integers(2)] + [
        [f"{x:{digits}}".replace(".", mark) for x in row] for row in numbers
    ]
    lines = ["Slice 4, 21 °C", ""][: rng.integers(3)] + [separator.join(row) for row in rows]
    lines.insert(rng.integers(len(lines)), "")
    text = rng.choice(["\n", "\r\n"]).join(lines)
    (tmp_path / "a.txt").write_bytes(
        text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    )

    recording = ml.read(tmp_path / "a.txt")
    assert_array_equal(recording.traces(), samples)
    assert (recording.sampling_rate, recording.voltage_unit) == (rate, "µV")
    assert recording.channel_names == tuple(names[1:])


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.xyz", bytes(range(256)), "format is unknown.*raw binary.*Blackrock"),
        ("a.h5", b"", "empty"),
        ("a.h5", bytes(range(256)), "does not begin as a .h5 file does"),
        ("a.mat", bytes(range(256)), "SciPy does not know"),
        ("a.raw", b"AxionBio" + bytes(99), "pyaxion does not know"),
        ("a.mcd", b"MCSSTRM \0", "DataManager"),
        ("a.xlsx", b"PK\x03\x04\0", "as CSV"),
        ("a.pkl", pickle.dumps([1.0]), "never loaded"),
    ],
    ids=range(8),
)
def test_files_that_cannot_be_read_name_a_remedy(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(ValueError, match=message):
        ml.read(tmp_path / name)


def test_a_folder_a_typo_and_an_array(saved):
    path, _ = saved("a.wav", voltages())
    with pytest.raises(ValueError, match=r"is a folder.*a\.wav"):
        ml.read(path.parent)
    with pytest.raises(FileNotFoundError, match=r"Did you mean 'a\.wav'"):
        ml.read(path.with_suffix(".wave"))
    with pytest.raises(TypeError, match=r"ml\.Recording"):
        ml.read(voltages())


@pytest.mark.parametrize("name", ["a.csv", "a_phy", "a.nwb"])
def test_a_list_of_spikes_is_sent_to_read_sorting(tmp_path, name):
    recording, _ = ml.simulate.electrode(duration=2, seed=0)
    ml.export(ml.sort(recording, method="pca", progress=False), tmp_path / name)
    with pytest.raises(ValueError, match=r"ml\.io\.read_sorting\(path\)"):
        ml.read(tmp_path / name)


@pytest.mark.parametrize(
    "name",
    [
        "activity/axion/exampleRecording_1012016_plate1_DIV3_spike_list.csv.gz",
        "activity/charlesworth/TC92-NB-C57-DIV07_A.h5",
        "activity/mcs/Spike_Timestamps.csv",
        "formats/nex/CS056P07R-MEME1.nex",
    ],
)
def test_real_lists_are_sent_there_too(public_file, name):
    with pytest.raises(ValueError, match=r"ml\.io\.read_sorting\(path\)"):
        ml.read(public_file(name))


def test_a_saved_sorting_is_sent_to_load(tmp_path):
    ml.Sorting([0.1, 0.2], [0, 1]).save(tmp_path / "a.h5")
    shutil.copy(tmp_path / "a.h5", tmp_path / "a.mat")
    for read, name in ((ml.read, "a.h5"), (ml.read, "a.mat"), (ml.io.read_sorting, "a.h5")):
        with pytest.raises(ValueError, match=r"ml\.load"):
            read(tmp_path / name)


@pytest.mark.parametrize(
    "option",
    [{"dtype": "int16"}, {"header_bytes": 4}, {"stream": 0}, {"segment": 0}, {"well": 0},
     {"variable": "x"}, {"transpose": True}, {"time_unit": "s"}, {"decimal": ","},
     {"encoding": "utf-8"}, {"cutouts": True}, {"pitch_um": 100}],
    ids=lambda option: next(iter(option)),
)  # fmt: skip
def test_an_option_that_the_format_does_not_use_is_refused(saved, option):
    with pytest.raises(
        ValueError, match=f"no use for {next(iter(option))}|pitch_um=100 has no use"
    ):
        ml.read(saved("a.wav", voltages())[0], **option)


@pytest.mark.parametrize(
    ("name", "true", "false"),
    [
        ("sampling_rate", 25_000, 20_000),
        ("n_channels", 3, 4),
        ("gain_uv", 0.5, 1),
        ("offset", 0, 2048),
    ],
)
def test_an_option_may_repeat_the_file_and_not_contradict_it(saved, name, true, false):
    path, _ = saved("a.h5", voltages())
    assert_array_equal(ml.read(path, **{name: true}).traces(), voltages())
    with pytest.raises(ValueError, match=f"{true}.*not {name}={false}"):
        ml.read(path, **{name: false})


def test_a_named_format_overrules_the_search(saved):
    path, _ = saved("a.npy", voltages())
    described = {"sampling_rate": 1e4, "n_channels": 3, "dtype": "int16", "header_bytes": 128}
    assert_array_equal(ml.read(path, format="raw", **described).traces(), voltages())
    with pytest.raises(ValueError, match="Did you mean 'matlab'"):
        ml.read(path, format="matlab5")


@pytest.mark.parametrize("format", [name for name in FORMATS if name != "raw"])
def test_a_wrongly_named_format_gives_a_message(saved, format):
    with pytest.raises(ValueError, match="Cannot read"):
        ml.read(saved("a.raw", voltages())[0], format=format)


def test_every_format_is_documented_and_its_options_can_be_passed():
    page = (Path(__file__).parents[2] / "docs" / "formats.md").read_text("utf-8")
    offered = inspect.signature(ml.read).parameters
    for name, format in FORMATS.items():
        assert f'`"{name}"`' in page
        assert set(inspect.signature(format.read).parameters) <= set(offered)
    assert [name for name in list(offered)[1:] if f"`{name}`" not in page] == []
