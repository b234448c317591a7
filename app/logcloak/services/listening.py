"""Opens the sockets that services listen on."""

import os
import socket
from pathlib import Path

from gunicorn import systemd

from logcloak.base.errors import ConfigError

BACKLOG = 1024


def listen(address: str) -> socket.socket:
    """`HOST:PORT` or `unix:PATH`. Who may open a Unix socket is decided by its folder."""
    try:
        if address.startswith("unix:"):
            return _unix(Path(address.removeprefix("unix:")))
        host, _, port = address.rpartition(":")
        if not (port.isascii() and port.isdigit() and int(port) < 65536):
            raise ConfigError(f"`{address}` is not an address. Write HOST:PORT, such as 127.0.0.1:8700.")
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host.strip("[]") or "127.0.0.1", int(port)), family=family, backlog=BACKLOG)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error
        raise ConfigError(f"Cannot listen on {address}: {cause}. Free it, or choose another address.") from None


def from_systemd() -> list[socket.socket]:
    """The sockets that a socket unit opened for this process."""
    return [socket.socket(fileno=systemd.SD_LISTEN_FDS_START + index) for index in range(systemd.listen_fds())]


def address_of(listener: socket.socket) -> str:
    name = listener.getsockname()
    if listener.family == socket.AF_UNIX:
        return f"unix:{name}"
    return f"[{name[0]}]:{name[1]}" if ":" in name[0] else f"{name[0]}:{name[1]}"


def _unix(path: Path) -> socket.socket:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    if path.is_socket():
        path.unlink()
    listener = socket.socket(socket.AF_UNIX)
    # A mask rather than chmod, so that the socket is never open to others, even briefly.
    mask = os.umask(0o117)
    try:
        listener.bind(str(path))
    except OSError:
        listener.close()
        raise
    finally:
        os.umask(mask)
    listener.listen(BACKLOG)
    return listener
