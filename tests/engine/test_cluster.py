"""Real worker processes on the loopback interface."""

import asyncio
import subprocess
import sys
import threading

import numpy as np
import psutil
import pytest
import tifffile

from napari_dg3pd import restore
from napari_dg3pd._cli import main
from napari_dg3pd._engine import cluster as engine

distributed = pytest.importorskip("distributed")
ON_LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


@pytest.fixture(scope="module")
def cluster():
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **ON_LOOPBACK) as running:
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


def test_small_files_are_on_it_at_the_same_time(cluster, stack, tmp_path, monkeypatch):
    (tmp_path / "in").mkdir()
    for number, plane in enumerate(stack[:3]):
        tifffile.imwrite(tmp_path / "in" / f"{number}.tif", plane)
    meeting, submit = threading.Barrier(3, timeout=60), distributed.Client.submit

    def together(*arguments, **options):
        meeting.wait()
        return submit(*arguments, **options)

    monkeypatch.setattr(distributed.Client, "submit", together)
    command = ["restore", str(tmp_path / "in"), "-o", str(tmp_path / "out"), "--effort", "fast"]
    assert main([*command, "--scheduler", cluster.scheduler_address]) == 0
    expected = restore(stack[2], effort="fast").image
    np.testing.assert_allclose(tifffile.imread(tmp_path / "out/2.tif"), expected, atol=0.01)


def test_no_workers_and_a_lost_scheduler_are_told(stack, quick, monkeypatch):
    monkeypatch.setattr(engine, "_PATIENCE_SECONDS", 0)
    with (
        distributed.LocalCluster(n_workers=0, **ON_LOOPBACK) as empty,
        distributed.Client(empty, timeout=1) as client,
        engine.only_on(client),
    ):

        def lose_it(progress):
            if progress.stage == "Waiting for a worker":
                empty.close()

        with pytest.warns(UserWarning, match="no workers"):  # noqa: SIM117
            with pytest.raises(ConnectionError, match="scheduler was lost"):
                restore(stack[0], progress=lose_it, **quick)
        with pytest.raises(ConnectionError, match="scheduler was lost"):
            restore(stack[0], **quick)


BARE = """
import asyncio, sys
import distributed

sys.modules["napari_dg3pd"] = None  # importing it fails
LOCAL = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}

async def serve():
    async with distributed.Scheduler(port=0, **LOCAL) as scheduler:
        async with distributed.Worker(scheduler.address, name="bare", nthreads=1, **LOCAL):
            print(scheduler.address, flush=True)
            await asyncio.to_thread(sys.stdin.read)

asyncio.run(serve())
"""


def test_the_workers_need_the_package_and_the_scheduler_does_not(stack, quick):
    async def with_own_worker(address):
        local = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
        async with distributed.Worker(address, nthreads=1, **local):
            return await asyncio.to_thread(restore, stack[0], **quick)

    expected = restore(stack[0], **quick).image
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([sys.executable, "-c", BARE], **pipes) as bare:
        address = bare.stdout.readline().strip()
        with distributed.Client(address) as client, engine.only_on(client):
            with pytest.raises(ImportError, match="napari-dg3pd on every worker"):
                restore(stack[0], **quick)
            client.retire_workers(names=["bare"], close_workers=True)
            result = asyncio.run(with_own_worker(address))
    np.testing.assert_allclose(result.image, expected, atol=0.01)


def test_an_asynchronous_client_is_passed_over_with_a_warning(cluster, stack, quick):
    async def run():
        async with distributed.Client(cluster.scheduler_address, asynchronous=True):
            return restore(stack[0], **quick).image

    with pytest.warns(UserWarning, match="asynchronous"):
        np.testing.assert_array_equal(asyncio.run(run()), restore(stack[0], **quick).image)
