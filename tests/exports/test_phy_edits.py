import numpy as np
import pytest

import mea_lab as ml
from tests.core.full_disk import full_disk

phylib_model = pytest.importorskip("phylib.io.model")
extractors = pytest.importorskip("spikeinterface.extractors")
pytestmark = pytest.mark.filterwarnings("ignore::mea_lab.DataWarning")


@pytest.fixture
def folder(tmp_path, sorting):
    """A folder as Kilosort and phy leave one."""
    folder = ml.export(sorting, tmp_path / "kilosort", "phy")
    for path in folder.glob("mea_lab_*"):
        path.unlink()
    (folder / "cluster_group.tsv").write_text("cluster_id\tgroup\n2\taxon\n4\tgood\n")
    (folder / "cluster_info.tsv").write_text("cluster_id\tdepth\n2\t10.0\n3\t20.0\n4\t30.0\n")
    (folder / ".phy").mkdir()
    return folder


def files(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_phylib_and_spikeinterface_see_the_edits_and_the_rest_stays(folder):
    read, before = ml.io.read_sorting(folder), files(folder)
    rows = np.flatnonzero(read.labels == 3)
    edited = read.split(rows[:9]).assign(rows[9:12], -1).tag(5, "multi-unit")
    ml.export(edited, folder, "phy_edits")
    changed = {name for name, held in files(folder).items() if held != before[name]}
    assert changed == {"spike_clusters.npy", "cluster_group.tsv", "cluster_info.tsv"}
    [backup] = folder.glob("before_mea_lab_*")
    assert files(backup) == {name: before[name] for name in changed}
    assert not (folder / ".phy").exists()

    model = phylib_model.load_model(folder / "params.py")
    assert model.spike_clusters.tolist() == np.where(edited.labels < 0, 6, edited.labels).tolist()
    assert model.metadata["group"] == {2: "axon", 3: "unsorted", 4: "good", 5: "mua", 6: "noise"}
    other = extractors.read_phy(folder)
    assert other.count_num_spikes_per_unit()[5] == 9 and other.get_property("depth")[0] == 10
    assert ml.io.read_sorting(folder).tags == edited.tags | {6: "noise"}
    ml.export(edited.merge([2, 4]), folder, "phy_edits")
    assert ml.io.read_sorting(folder).unit_ids.tolist() == [3, 5, 6, 7]


@pytest.mark.parametrize("other_work", [lambda s: s.merge([2, 3]), lambda s: s.tag(3, "noise")])
def test_work_done_in_the_folder_meanwhile_is_not_replaced_unasked(folder, other_work):
    read = ml.io.read_sorting(folder)
    ml.export(other_work(read), folder, "phy_edits")
    with pytest.raises(FileExistsError, match="curation that this sorting lacks"):
        ml.export(read.tag(2, "good"), folder, "phy_edits")
    ml.export(read.tag(2, "good"), folder, "phy_edits", overwrite=True)
    assert ml.io.read_sorting(folder).tags == {2: "good", 4: "good"}


def test_other_spikes_and_a_full_disk_change_nothing(folder):
    read, before = ml.io.read_sorting(folder), files(folder)
    for other in (read.between(0, 2), read._replace(times=read.times[::-1])):
        with pytest.raises(ValueError, match="are not the 171"):
            ml.export(other, folder, "phy_edits")
    with pytest.raises(OSError, match="could not be written"), full_disk(500):
        ml.export(read.merge([2, 3]), folder, "phy_edits")
    with pytest.raises(FileExistsError, match="phy_edits"):
        ml.export(read, folder, "phy", overwrite=True)
    assert files(folder) == before
