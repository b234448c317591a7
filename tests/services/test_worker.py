import inspect
import re

import pytest
from werkzeug import Response
from werkzeug.test import create_environ, run_wsgi_app

from logcloak.services.runner import _Application, _Log, _Master
from logcloak.services.worker import PIECE_BYTES, Worker, in_pieces

# If gunicorn renamed or stopped calling one of these, ours would silently never run.
OVERRIDES = [
    (subclass, name)
    for subclass in (Worker, _Application, _Log, _Master)
    for name, member in vars(subclass).items()
    if inspect.isfunction(member) and not name.startswith("_")
]


def inherited_source(subclass):
    return "".join(inspect.getsource(base) for base in subclass.__mro__[1:-1])


@pytest.mark.parametrize(("subclass", "name"), OVERRIDES)
def test_gunicorn_calls_each_method_that_we_override_with_the_same_parameters(subclass, name):
    ours, theirs = (inspect.signature(getattr(owner, name)) for owner in (subclass, subclass.__base__))
    assert list(ours.parameters) == list(theirs.parameters)
    assert re.search(rf"\bself\.{name}\b", inherited_source(subclass))


@pytest.mark.parametrize(
    ("subclass", "use"), [(Worker, "self.wsgi("), (Worker, "conn.sock."), (_Master, "if self.systemd")]
)
def test_gunicorn_reads_the_attributes_that_we_change(subclass, use):
    assert use in inherited_source(subclass)


@pytest.mark.parametrize("subclass", [Worker, _Application, _Master])
def test_our_private_attributes_replace_none_of_gunicorns(subclass):
    ours = set(re.findall(r"\bself\.(_\w+)", inspect.getsource(subclass)))
    assert ours
    assert ours.isdisjoint(re.findall(r"\bself\.(_\w+)", inherited_source(subclass)))


def test_a_long_reply_is_written_whole_in_pieces_and_then_closed():
    closed, data = [], bytes(range(251)) * 2000
    response = Response(data)
    response.call_on_close(lambda: closed.append(True))
    pieces, _, _ = run_wsgi_app(in_pieces(response), create_environ(), buffered=True)
    assert b"".join(pieces) == data
    assert max(map(len, pieces)) == PIECE_BYTES
    assert closed == [True]
