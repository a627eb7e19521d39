"""The formats that hold named arrays: NumPy, MATLAB and plain HDF5."""

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import mea_lab as ml
from tests.io.writers import voltages, write_matlab73

pytestmark = pytest.mark.filterwarnings("error::mea_lab.DataWarning")


def _write_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


WRITERS = {
    "5.mat": savemat,
    "7.mat": lambda path, variables: savemat(
        path, variables, do_compression=True, oned_as="column"
    ),
    "73.mat": write_matlab73,
    "4.mat": lambda path, variables: savemat(path, variables, format="4"),
    "stored.npz": lambda path, variables: np.savez(path, **variables),
    "packed.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "plain.h5": _write_hdf5,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def saved(**variables):
        WRITERS[request.param](tmp_path / request.param, variables)
        return tmp_path / request.param

    return saved


def _cutouts(n_spikes=200):
    return voltages(48, n_spikes).T - 900 * np.exp(-(((np.arange(48) - 15) / 3) ** 2))


@pytest.mark.parametrize("shape", [(-1,), (1, -1), (-1, 1)])
def test_a_wave_clus_trace_as_any_vector(saved, shape):
    recording = ml.read(saved(data=voltages(600, 1).reshape(shape), sr=24_000.0))
    assert_array_equal(recording.traces(7, 99), voltages(600, 1)[7:99])
    assert (recording.sampling_rate, recording.voltage_unit) == (24_000, "a.u.")


def test_wave_clus_cutouts_have_times_in_ms(saved):
    spikes = ml.read(saved(spikes=_cutouts(5), index=np.arange(5.0) * 20), sampling_rate=24_000)
    assert_allclose(spikes.waveforms[:, :, 0], _cutouts(5), rtol=1e-6)
    assert_allclose(spikes.times, np.arange(5) / 50)


def test_channels_by_samples_names_the_remedy_which_works(saved):
    path = saved(signal=np.ascontiguousarray(voltages().T), Fs=20_000)
    with pytest.raises(
        ValueError, match=r"3 rows and 600 columns.*channels × samples.*transpose=True"
    ):
        ml.read(path)
    assert_array_equal(
        ml.read(path, transpose=True).traces(5, 80, [2, 0]), voltages()[5:80, [2, 0]]
    )


def test_several_arrays_are_listed(saved):
    path = saved(before=voltages(seed=1), after=voltages(seed=2), sampling_rate=20_000)
    with pytest.raises(ValueError, match=r"several arrays.*'after' \(600, 3\)"):
        ml.read(path)
    with pytest.raises(ValueError, match="Did you mean 'after'"):
        ml.read(path, variable="aftr")
    assert_array_equal(ml.read(path, variable="after").traces(), voltages(seed=2))


def test_the_rate_is_never_guessed(saved):
    with pytest.raises(ValueError, match="does not give its sampling rate"):
        ml.read(saved(data=voltages(), gain=20_000))


def test_two_rates_are_left_to_the_user(saved):
    with pytest.warns(ml.DataWarning, match="several sampling rates"):
        assert ml.read(saved(data=voltages(), sr=1, fs=2), sampling_rate=2).sampling_rate == 2


@pytest.mark.parametrize("write", [savemat, write_matlab73])
def test_matlab_structs_bring_their_own_rate(tmp_path, write):
    wide, slow = {"x": voltages(), "fs": 30_000.0}, {"x": voltages(90), "fs": 1000.0}
    write(tmp_path / "a.mat", {"wide": wide, "slow": slow})
    assert ml.read(tmp_path / "a.mat", variable="slow.x").sampling_rate == 1000
    write(tmp_path / "b.mat", {"data": voltages(), "sr": 32_000.0, "par": {"sr": 24_000.0}})
    assert ml.read(tmp_path / "b.mat").sampling_rate == 32_000


def test_an_hdf5_attribute_gives_the_rate(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("day 1/voltage", data=voltages()).attrs["sampling_rate"] = 12_500
    assert ml.read(tmp_path / "a.h5").sampling_rate == 12_500


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transpose", [False, True])
def test_npy_in_either_order(tmp_path, order, transpose):
    np.save(
        tmp_path / "a.npy", np.array(voltages().T if transpose else voltages(), ">f4", order=order)
    )
    recording = ml.read(tmp_path / "a.npy", sampling_rate=1e4, transpose=transpose)
    assert_array_equal(recording.traces(), voltages())
    assert_array_equal(recording.traces(3, 77, [2, 1]), voltages()[3:77, [2, 1]])


def test_rows_that_look_like_spikes_are_cutouts_unless_denied(tmp_path):
    np.save(tmp_path / "a.npy", _cutouts())
    with pytest.warns(ml.DataWarning, match="read as cut-outs"):
        assert len(ml.read(tmp_path / "a.npy", sampling_rate=24_000)) == 200
    assert len(ml.read(tmp_path / "a.npy", sampling_rate=24_000, cutouts=True)) == 200
    assert ml.read(tmp_path / "a.npy", sampling_rate=24_000, cutouts=False).n_channels == 48


@pytest.mark.parametrize("shared", [0, 5])
def test_many_channels_with_offsets_are_no_cutouts(tmp_path, shared):
    np.save(
        tmp_path / "a.npy",
        voltages(900, 60) + shared * voltages(900, 1, seed=1) + 99 * np.arange(60),
    )
    assert ml.read(tmp_path / "a.npy", sampling_rate=24_000).n_channels == 60


def test_three_axes_are_cutouts(tmp_path):
    waveforms = np.asfortranarray(voltages(320, 4).reshape(10, 32, 4))
    np.save(tmp_path / "a.npy", waveforms)
    spikes = ml.read(tmp_path / "a.npy", sampling_rate=3e4, gain_uv=2, offset=1)
    assert_array_equal(spikes.waveforms, (waveforms - 1) * 2)


@pytest.mark.parametrize(
    "array", [np.zeros((2, 2, 2, 2)), np.zeros((0, 4)), np.float64(3), np.ones(9, complex)]
)
def test_arrays_that_are_no_recording(tmp_path, array):
    np.save(tmp_path / "a.npy", array)
    with pytest.raises(ValueError, match="Save "):
        ml.read(tmp_path / "a.npy", sampling_rate=1e4)


class _LeavesATrace:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_objects_are_never_unpickled(tmp_path):
    objects = np.array([_LeavesATrace(tmp_path / "ran")] * 2)
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", data=objects)
    for name in ("a.npy", "a.npz"):
        with pytest.raises(ValueError, match="real numbers"):
            ml.read(tmp_path / name, sampling_rate=1e4)
    assert not (tmp_path / "ran").exists()


def test_cutouts_too_large_to_load_are_refused_before_reading(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("spikes", (10**9, 64), "f4", chunks=(1000, 64))
    with pytest.raises(ValueError, match=r"256\.0 GB"):
        ml.read(tmp_path / "a.h5", sampling_rate=3e4)
