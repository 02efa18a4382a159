"""Every public analysis has an example, and it runs."""

import doctest

import pytest

from napari_dg3pd import analysis


@pytest.mark.parametrize("name", analysis.__all__)
def test_example(name):
    (example,) = doctest.DocTestFinder().find(getattr(analysis, name))
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted
    assert not failed
