"""Signed exports: a zip file of the records, a manifest with their SHA-256, and the manifest's Ed25519 signature."""

import csv
import hashlib
import io
import json
import zipfile
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import IO, Any, Literal

import msgspec
from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat, load_pem_public_key

from logcloak.base.days import stamp
from logcloak.base.errors import BadRequestError
from logcloak.events import emit as audit
from logcloak.events.catalogue.trail import Exported
from logcloak.ledger.records import search
from logcloak.ledger.trail import Trail
from logcloak.wire.monitor import Filter, Format

MANIFEST, SIGNATURE = "manifest.json", "manifest.sig"
COLUMNS = (
    *("seq", "ts", "event", "severity", "outcome", "actor", "client_id", "request_id"),
    *("syslog_identifier", "service", "event_id"),
)

# A spreadsheet runs a cell that starts with one of these, in ASCII or full width.
_FORMULA = tuple("=+-@＝＋－＠")
_MAX_MANIFEST = 1 << 20


class Manifest(msgspec.Struct, frozen=True, kw_only=True):
    version: Literal[1] = 1
    file: str
    sha256: str
    records: int
    filter: Filter
    made: str
    by: str | None
    # The ledger was verified up to record `newest` when the export was made.
    newest: int
    ledger_intact: bool
    ledger_faults: list[str]


def public_key_pem(trail: Trail) -> bytes:
    return _signing_key(trail).public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)


def write_export(
    trail: Trail,
    wanted: Filter,
    form: Format,
    target: IO[bytes],
    advance: Callable[[float], None] = lambda _: None,
    *,
    near_misses: bool = True,
) -> Manifest:
    """Write the zip file and record an audit event. It holds only the ledger, and so no part of any address."""
    now = trail.clock()
    verdict = trail.ledger.verify(now)
    records = search(trail, wanted, with_prefix=False, last=verdict.newest)
    name, digest, count = f"events.{form}", hashlib.sha256(), 0
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        with archive.open(name, "w", force_zip64=True) as file:
            if form == "csv":
                # The byte order mark makes Excel read the file as UTF-8.
                digest.update(head := b"\xef\xbb\xbf" + _csv_row((*COLUMNS, "details")))
                file.write(head)
            for record in records:
                del record["ip"]
                if not near_misses:
                    record.pop("near_misses", None)
                digest.update(line := _csv_line(record) if form == "csv" else json_line(record))
                file.write(line)
                count += 1
                advance(1)
        manifest = Manifest(
            file=name,
            sha256=digest.hexdigest(),
            records=count,
            filter=wanted,
            made=stamp(now),
            by=audit.current().get("actor"),
            newest=verdict.newest,
            ledger_intact=verdict.intact,
            ledger_faults=[fault.text for fault in (*verdict.faults, *verdict.acknowledged)],
        )
        text = msgspec.json.format(msgspec.json.encode(manifest)) + b"\n"
        archive.writestr(MANIFEST, text)
        archive.writestr(SIGNATURE, _signing_key(trail).sign(text))
    filters = tuple(msgspec.to_builtins(wanted))
    audit.emit(Exported(format=form, records=count, sha256=manifest.sha256, filters=filters), at=now)
    return manifest


def verify_export(path: Path, pem: bytes) -> Manifest:
    """Raises unless the file is, in full, what the holder of this key signed."""
    try:
        key = load_pem_public_key(pem)
    except (ValueError, UnsupportedAlgorithm):
        key = None
    if not isinstance(key, Ed25519PublicKey):
        raise BadRequestError("That is not an export key. Get it with `logcloak audit public-key`.")
    try:
        with zipfile.ZipFile(path) as archive:
            with archive.open(MANIFEST) as file, archive.open(SIGNATURE) as signature:
                key.verify(signature.read(1024), text := file.read(_MAX_MANIFEST))
            manifest = msgspec.json.decode(text, type=Manifest)
            if sorted(archive.namelist()) != sorted((manifest.file, MANIFEST, SIGNATURE)):
                raise BadRequestError(f"{path} was altered: files were added to it, or taken out.")
            digest = hashlib.sha256()
            with archive.open(manifest.file) as file:
                while chunk := file.read(1 << 20):
                    digest.update(chunk)
    except InvalidSignature:
        raise BadRequestError(f"The manifest of {path} was altered, or another installation signed it.") from None
    except msgspec.DecodeError:
        raise BadRequestError(f"A newer release made {path}. Upgrade logcloak.") from None
    except (zipfile.BadZipFile, zlib.error, KeyError, EOFError, RuntimeError, OSError):
        raise BadRequestError(f"{path} is damaged, or is not an export. Give the zip file as it was made.") from None
    if digest.hexdigest() != manifest.sha256:
        raise BadRequestError(f"{manifest.file} in {path} was altered.")
    return manifest


def json_line(record: dict[str, Any]) -> bytes:
    """ASCII, so that no terminal or reader finds a control character or a line's end inside it."""
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


def _signing_key(trail: Trail) -> Ed25519PrivateKey:
    return Ed25519PrivateKey.from_private_bytes(trail.ledger.key("export"))


def _csv_line(record: dict[str, Any]) -> bytes:
    details = {name: value for name, value in record.items() if name not in COLUMNS}
    return _csv_row([*(record[name] for name in COLUMNS), json.dumps(details, ensure_ascii=False)])


def _csv_row(values: Iterable[object]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerow(map(_cell, values))
    return text.getvalue().encode()


def _cell(value: object) -> str:
    text = "" if value is None else str(value)
    if not text.isprintable():
        text = "".join(letter if letter.isprintable() else json.dumps(letter)[1:-1] for letter in text)
    return f"'{text}" if text.lstrip().startswith(_FORMULA) else text
