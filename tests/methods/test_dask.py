import cloudpickle
import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster

import mea_lab as ml

pytestmark = pytest.mark.slow


def n_executed(dask_worker):
    return dask_worker.state.executed_count


def test_a_cluster_of_processes_gets_paths_and_gives_the_same_result(tmp_path, monkeypatch):
    simulated, _ = ml.simulate.array(ml.Layout.grid(4, 5), duration=10)
    path = tmp_path / "array.npy"
    np.save(path, simulated.traces())
    recording = ml.read(path, sampling_rate=20_000).with_layout(simulated.layout)
    local = ml.sort(recording)

    sent, submit = [], Client.submit

    def measuring_submit(client, function, *arguments, **options):
        sent.append(len(cloudpickle.dumps((function, arguments, options.get("tasks")))))
        return submit(client, function, *arguments, **options)

    monkeypatch.setattr(Client, "submit", measuring_submit)
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        with joblib.parallel_config(backend="dask"):
            remote = ml.sort(recording)
            whole_files = joblib.Parallel(n_jobs=-1)(
                joblib.delayed(ml.sort)(recording, n_jobs=1, progress=False) for _ in range(2)
            )
        executed = client.run(n_executed)

    for sorting in (remote, *whole_files):
        np.testing.assert_equal([sorting.times, sorting.labels], [local.times, local.labels])
    assert min(executed.values()) > 0
    assert 1000 < max(sent) < path.stat().st_size / 20
