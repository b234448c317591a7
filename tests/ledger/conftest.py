from tests.support.trail import desk  # noqa: F401
