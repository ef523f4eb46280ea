import os

import pytest
from hypothesis import HealthCheck, Phase, settings
from threadpoolctl import threadpool_limits

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    phases=[Phase.explicit, Phase.generate],  # Shrinking a failure can take minutes of solves.
    max_examples=25,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.support")


@pytest.fixture(scope="session", autouse=True)
def one_blas_thread():
    """The tests themselves run in parallel."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def own_cache(tmp_path_factory):
    """Compiled solvers stay out of the user's cache. The workers of one run share theirs."""
    base = tmp_path_factory.getbasetemp()
    run = base.parent if "PYTEST_XDIST_WORKER" in os.environ else base
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SYMBOUNCE_CACHE", str(run / "compiled"))
        yield


def pytest_addoption(parser):
    parser.addoption("--nudge", type=int, default=0, help="scale every kernel by this many ulps")


def pytest_configure(config):
    config.addinivalue_line("markers", "exact: on arithmetic that every processor does alike")
    config.addinivalue_line("markers", "slow: left out of the quick tier, which takes a minute")


@pytest.fixture(autouse=True)
def nudged_kernels(request):
    """Another processor rounds differently. No test may pass only by the luck of this one."""
    from symbounce.runtime.potential.bound import Potential

    evaluate = Potential.evaluate
    factor = 1 + request.config.getoption("nudge") * 2.0**-52
    with pytest.MonkeyPatch.context() as patch:
        if factor != 1 and not request.node.get_closest_marker("exact"):
            patch.setattr(Potential, "evaluate", lambda *a, **k: factor * evaluate(*a, **k))
        yield
