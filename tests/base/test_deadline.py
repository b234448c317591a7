import socket
import threading

import pytest

from logcloak.base.deadline import Deadline, await_reply, working_until
from logcloak.base.errors import AbandonedError


def test_a_deadline_ends_when_the_caller_of_its_request_hangs_up():
    gone = threading.Event()
    with working_until(gone.is_set):
        inside = Deadline.after(3600)
    outside = Deadline.after(3600)
    inside.check()
    gone.set()
    outside.check()
    with pytest.raises(AbandonedError):
        inside.check()


def test_a_wait_ends_with_a_reply_a_time_out_or_a_hang_up():
    near, far = socket.socketpair()
    with near, far:
        with pytest.raises(TimeoutError):
            await_reply(near, 0.01)
        with working_until(lambda: True):
            with pytest.raises(AbandonedError):
                await_reply(near, 3600)
            far.sendall(b".")
            await_reply(near, 3600)
