import pytest

from myowire import metrics
from myowire.metrics._kernels import _SUPPORTED, LEVELS


@pytest.fixture(params=LEVELS[: len(_SUPPORTED)], scope="module", autouse=True)
def instruction_set(request):
    """Every test here runs on each instruction set that this CPU has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MYOWIRE_SIMD", request.param)
        assert metrics.instruction_set() == request.param
        yield
