"""The logic behind the Ask pages and `POST /ask`: tokenizing a question, running the agent, storing the answer."""

from logcloak.config.console import Role

# Asking turns values into tokens, and revealing turns them back. Either can test a guess.
ASKERS: tuple[Role, ...] = ("support", "security")
