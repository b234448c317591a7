from tests.support.trail import harness  # noqa: F401
