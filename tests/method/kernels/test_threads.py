import threading
import weakref

import numpy as np

from napari_dg3pd._method.kernels.threads import each, thread_limit


def test_nested_work_lets_go_of_its_arrays_while_the_helpers_are_busy():
    done = threading.Event()

    def outer(index):
        if index:
            return done.wait(60)
        array = np.zeros(3)
        alive = weakref.ref(array)
        each(array.take, range(3))
        del array
        freed = alive() is None
        done.set()
        return freed

    with thread_limit(2):
        assert each(outer, range(2)) == [True, True]
