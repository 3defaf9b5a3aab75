import weakref

import numpy as np
import pytest

from myowire.metrics.kernels import pointer


@pytest.mark.parametrize("step", [1, 2])
def test_a_pointer_holds_its_array_and_then_lets_it_go(step):
    array = np.arange(8.0)[::step]
    alive = weakref.ref(array)
    address = pointer(array)
    del array
    assert alive() is not None
    assert address[2] == 2
    del address
    assert alive() is None
