"""Opens sockets in logcloak's network namespaces, and copies sockets from its processes."""

import ctypes
import os
import socket
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

_CLONE_NEWNET = 0x40000000
_PIDFD_GETFD = 438


def path_of(name: str) -> Path:
    return Path(f"/run/netns/logcloak-{name}")


def socket_in(name: str, kind: int = socket.SOCK_STREAM) -> socket.socket:
    def enter_and_open() -> socket.socket:
        with path_of(name).open("rb") as namespace:
            if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), _CLONE_NEWNET):
                raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()), namespace.name)
        return socket.socket(type=kind)

    # A namespace belongs to a thread, and this thread ends here.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(enter_and_open).result()


def listeners_of(pid: int) -> Iterator[socket.socket]:
    """A copy of each TCP socket that the process listens on, open until the next is asked for."""
    with os.fdopen(os.pidfd_open(pid), "rb", buffering=0) as process:
        for link in Path(f"/proc/{pid}/fd").iterdir():
            copy = (
                ctypes.CDLL(None).syscall(_PIDFD_GETFD, process.fileno(), int(link.name), 0) if link.is_socket() else -1
            )
            if copy >= 0:
                with socket.socket(fileno=copy) as held:
                    if held.family != socket.AF_UNIX and held.getsockopt(socket.SOL_SOCKET, socket.SO_ACCEPTCONN):
                        yield held
