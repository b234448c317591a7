"""Checks a deployed host by trying, as each service, what it should and should not be able to do."""
