"""Prints one JSON line for each packet that a namespace's firewall logs as dropped. It sees headers only."""

import errno
import json
import socket
import struct
import sys
from collections.abc import Iterator

from logcloak.host import topology

# From linux/netfilter/nfnetlink_log.h.
_NETLINK_NETFILTER = 12
_PACKET, _CONFIG = 0x400, 0x401
_REQUEST = 1
_PAYLOAD, _PREFIX = 9, 10
_GROUP = 1

_PROTOCOLS = {socket.IPPROTO_ICMP: "icmp", socket.IPPROTO_TCP: "tcp", socket.IPPROTO_UDP: "udp"}
_MESSAGE, _ATTRIBUTE = struct.Struct("=IH10x"), struct.Struct("=HH")


def subscription() -> bytes:
    """Binds the group that the rules log to, and asks for the first 80 bytes of each packet."""
    bind = struct.pack("=HHB3x", 5, 1, 1)
    copy = _ATTRIBUTE.pack(10, 2) + struct.pack("!IB3x", 80, 2)
    body = struct.pack("!BBH", socket.AF_UNSPEC, 0, _GROUP) + bind + copy
    return struct.pack("=IHHII", _MESSAGE.size + len(body), _CONFIG, _REQUEST, 0, 0) + body


def drops_in(datagram: bytes) -> Iterator[dict[str, object]]:
    for kind, body in _records(datagram, _MESSAGE):
        if kind != _PACKET:
            continue
        attributes = dict(_records(body[4:], _ATTRIBUTE))
        direction = "in" if attributes.get(_PREFIX) == b"in\0" else "out"
        yield {"direction": direction, **_far_end(attributes.get(_PAYLOAD, b""), direction)}


def _records(data: bytes, header: struct.Struct) -> Iterator[tuple[int, bytes]]:
    while len(data) >= header.size:
        length, kind = header.unpack_from(data)
        if length < header.size:
            return
        yield kind, data[header.size : length]
        data = data[(length + 3) & ~3 :]


def _far_end(packet: bytes, direction: str) -> dict[str, object]:
    if len(packet) < 20 or packet[0] >> 4 != 4:
        return {"protocol": "other", "address": "", "port": 0}
    protocol, start = _PROTOCOLS.get(packet[9], "other"), (packet[0] & 15) * 4
    return {
        "protocol": protocol,
        "address": socket.inet_ntoa(packet[12:16] if direction == "in" else packet[16:20]),
        "port": int.from_bytes(packet[start + 2 : start + 4]) if protocol in ("tcp", "udp") else 0,
    }


def main(service: str) -> None:
    # A compromised service chooses the address, so the line carries the marker that hides it from the view.
    marker = topology.load().marker
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, _NETLINK_NETFILTER) as log:
        log.send(subscription())
        while True:
            try:
                datagram = log.recv(1 << 16)
            except OSError as error:
                if error.errno == errno.ENOBUFS:
                    continue
                raise
            if _MESSAGE.unpack_from(datagram)[1] != _PACKET and any(datagram[16:20]):
                sys.exit("The kernel refused to pass on the firewall's log. It needs nfnetlink_log.")
            for drop in drops_in(datagram):
                print(json.dumps({"service": service, **drop, "marker": marker}), flush=True)


if __name__ == "__main__":
    main(sys.argv[1])
