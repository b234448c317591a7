"""Encrypts a client's address and user agent to a day's public key, with HPKE (RFC 9180)."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from datetime import date
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import msgspec
from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives import hpke
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey, X25519PublicKey

MAX_AGENT = 256

_VERSION = "1"
_SUITE = hpke.Suite(hpke.KEM.X25519, hpke.KDF.HKDF_SHA256, hpke.AEAD.AES_256_GCM)


class Client(msgspec.Struct, frozen=True, array_like=True):
    address: str
    agent: str


def parse_address(text: str) -> IPv4Address | IPv6Address:
    """Parse an address into its canonical form. Raises ValueError."""
    address = ip_address(text.partition("%")[0])
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address


def prefix_of(address: IPv4Address | IPv6Address) -> str:
    return str(ip_network((address, 24 if address.version == 4 else 48), strict=False))


def seal(client: Client, day: date, key: X25519PublicKey) -> str:
    agent = client.agent.encode("ascii", "replace").decode()[:MAX_AGENT]
    plain = msgspec.json.encode(Client(client.address, agent if agent.isprintable() else repr(agent)[:MAX_AGENT]))
    # Padded, or its length would tell clients apart after the key is gone.
    plain = plain.ljust(384 if len(plain) <= 384 else 640)
    head = f"{_VERSION}.{day}"
    return f"{head}.{urlsafe_b64encode(_SUITE.encrypt(plain, key, info=_info(head))).decode()}"


def sealed_on(sealed: str) -> date:
    """The day whose key sealed this. Raises ValueError."""
    version, day, _ = sealed.split(".")
    if version != _VERSION:
        raise ValueError("unknown format")
    return date.fromisoformat(day)


def unseal(sealed: str, key: X25519PrivateKey) -> Client:
    """Raises ValueError."""
    head, _, box = sealed.rpartition(".")
    try:
        client = msgspec.json.decode(_SUITE.decrypt(urlsafe_b64decode(box), key, info=_info(head)), type=Client)
    except (InvalidTag, msgspec.DecodeError):
        raise ValueError("not sealed to this key") from None
    return Client(str(parse_address(client.address)), client.agent)


def _info(head: str) -> bytes:
    return f"logcloak client address {head}".encode()
