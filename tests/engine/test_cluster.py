"""Real worker processes on the loopback interface."""

import numpy as np
import psutil
import pytest
import tifffile

from napari_dg3pd import restore
from napari_dg3pd._cli import main

distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    ) as running:
        yield running


@pytest.fixture(scope="module")
def stack(scene):
    return np.stack([scene(170, 32, seed=seed)[1] for seed in range(4)]).astype(np.float32)


def pieces_seen(cluster):
    return sum(step.finish == "memory" for step in cluster.scheduler.transition_log)


def test_the_command_uses_the_scheduler(cluster, stack, tmp_path):
    tifffile.imwrite(tmp_path / "in.tif", stack[:2])
    before = pieces_seen(cluster)
    command = ["restore", tmp_path / "in.tif", "-o", tmp_path / "out.tif"]
    assert main([*map(str, command), "--scheduler", cluster.scheduler_address]) == 0
    assert pieces_seen(cluster) == before + 2
    np.testing.assert_allclose(
        tifffile.imread(tmp_path / "out.tif"), restore(stack[:2]).image, atol=0.01
    )


def test_blocks_of_planes_run_on_it(cluster, stack):
    options = {"stack": "joint", "effort": "fast", "tile_size": 128}
    expected, before = restore(stack, **options).image, pieces_seen(cluster)
    with distributed.Client(cluster):
        np.testing.assert_allclose(restore(stack, **options).image, expected, atol=0.01)
    assert pieces_seen(cluster) == before + 2


def test_cancelling_leaves_the_client_usable(cluster, stack, quick):
    def cancel(progress):
        if progress.fraction > 0:
            raise InterruptedError

    with distributed.Client(cluster) as client:
        with pytest.raises(InterruptedError):
            restore(stack, progress=cancel, **quick)
        assert client.submit(abs, -1).result() == 1


def test_an_active_client_survives_a_killed_worker(cluster, stack, quick):
    expected = restore(stack, tile_size=128, **quick).image
    victims = [psutil.Process(cluster.workers[0].pid)]

    def kill_one(progress):
        if progress.fraction > 0 and victims:
            victims.pop().kill()

    before = pieces_seen(cluster)
    with distributed.Client(cluster):
        result = restore(stack, tile_size=128, progress=kill_one, **quick)
    assert not victims
    assert pieces_seen(cluster) >= before + 8
    np.testing.assert_allclose(result.image, expected, atol=0.01)
