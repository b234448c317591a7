import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings
from hypothesis.internal.conjecture import providers

from logcloak.config import Config
from logcloak.events import emit
from tests.support.audit import audit  # noqa: F401

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# Hypothesis also draws on the literals of whichever modules are loaded, so a seed alone would not fix the examples.
assert callable(providers._get_local_constants)
providers._get_local_constants = providers.Constants

# Whoever runs the tests may have these set for real systems, which no test may reach.
OUTSIDE = ("LOGCLOAK_", "ANTHROPIC_", "CLAUDE", "VAULT_", "BAO_", "PSEUDONYMIZATION_KEY", "AUDIT_LOG_LEVEL")
OUTSIDE += ("LOKI_ORG_ID", "LOKI_USERNAME", "LOKI_PASSWORD", "LOKI_BEARER_TOKEN")
for name in list(os.environ):
    if name.startswith(OUTSIDE) or name.lower().endswith("_proxy"):
        del os.environ[name]


@pytest.fixture(autouse=True, scope="session")
def default_state_is_temporary(tmp_path_factory):
    os.environ["XDG_STATE_HOME"] = str(tmp_path_factory.mktemp("xdg"))
    os.environ["XDG_CACHE_HOME"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def config(tmp_path):
    return Config(state=str(tmp_path / "state"))


@pytest.fixture(scope="session")
def shared():
    """The data folder beside the checkout. Only tests marked `shared` may use it."""
    folder = Path(__file__).parents[2] / "shared"
    assert folder.is_dir(), f"{folder} is missing"
    return folder


@pytest.fixture(autouse=True)
def audit_is_unconfigured():
    yield
    emit.unconfigure()
    emit.reset()
