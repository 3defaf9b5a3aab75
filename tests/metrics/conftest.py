import os

import pytest

from myowire import metrics
from myowire.metrics.kernels import _SUPPORTED, LEVELS


@pytest.fixture(params=LEVELS[: len(_SUPPORTED)], scope="module", autouse=True)
def instruction_set(request):
    """Every test here runs on each instruction set that this CPU has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MYOWIRE_SIMD", request.param)
        assert metrics.instruction_set() == request.param
        yield


@pytest.fixture(scope="session", autouse=True)
def the_right_build():
    """`make sanitize` must not test the ordinary build by mistake."""
    assert ("sanitize" in metrics.__file__.split(os.sep)) == ("MYOWIRE_SANITIZED" in os.environ)
