import threading

import numpy as np
import pytest

from napari_dg3pd import decompose, restore
from napari_dg3pd._method.kernels.threads import thread_count, thread_limit
from napari_dg3pd._method.paper import pipeline


@pytest.fixture(params=["plane", "tiles", "rgb stack"])
def case(request, scene, quick):
    _, noisy, mask = scene(200 if request.param == "tiles" else 32, 32)
    options = {"mask": mask, "tile_size": 128, **quick}
    if request.param == "rgb stack":
        return {
            "image": np.stack([np.dstack([noisy, -noisy, noisy])] * 3),
            "channel_axis": 3,
        } | options
    return {"image": noisy} | options


def test_progress_only_advances_and_shows_the_whole_image(case):
    fractions, pictures, inside = [], [], threading.Lock()

    def watch(progress):
        assert inside.acquire(blocking=False)
        assert progress.stage
        fractions.append(progress.fraction)
        if progress.picture is not None:
            pictures.append(progress.picture())
        inside.release()

    with thread_limit(2):
        result = restore(**case, progress=watch)
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    assert {(each.shape, each.dtype.kind) for each in pictures} == {(case["image"].shape, "f")}
    assert not np.array_equal(pictures[0], pictures[-1])
    np.testing.assert_allclose(pictures[-1], result.image)
    np.testing.assert_array_equal(restore(**case).image, result.image)


@pytest.mark.parametrize("kind", [RuntimeError, StopIteration, KeyboardInterrupt])
@pytest.mark.parametrize("after", [0, 0.3])
def test_raising_cancels_and_the_exception_arrives_unchanged(case, kind, after):
    failure, late_calls = kind("enough"), []

    def cancel(progress):
        if progress.fraction >= after:
            late_calls.append(progress)
            raise failure

    with thread_limit(2), pytest.raises(kind) as caught:
        restore(**case, progress=cancel)
    assert caught.value is failure
    assert len(late_calls) == 1
    assert not any(each.name.startswith("dg3pd-piece") for each in threading.enumerate())


def test_a_failing_piece_stops_the_others(monkeypatch):
    both_started = threading.Barrier(2, timeout=60)

    def fail_or_run_for_ever(plane, known, calibration, settings, report, details):
        both_started.wait()
        if plane.any():
            raise MemoryError("this piece")
        while True:
            report(0.5)

    monkeypatch.setattr(pipeline, "decompose_plane", fail_or_run_for_ever)
    with thread_limit(2), pytest.raises(MemoryError, match="this piece"):
        decompose(np.stack([np.zeros((8, 8)), np.ones((8, 8))]))


@pytest.mark.parametrize(("limit", "count", "each"), [(4, 1, 4), (4, 2, 2), (4, 6, 1), (1, 3, 1)])
def test_pieces_share_the_threads(monkeypatch, limit, count, each):
    seen, original = [], pipeline.decompose_plane

    def spy(*arguments):
        seen.append((threading.get_ident(), thread_count()))
        return original(*arguments)

    monkeypatch.setattr(pipeline, "decompose_plane", spy)
    with thread_limit(limit):
        decompose(np.zeros((count, 8, 8)), iterations=1)
    threads, counts = map(set, zip(*seen, strict=True))
    assert counts == {each}
    assert len(threads) * each <= limit
