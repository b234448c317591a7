"""Stores the ledger's checkpoint outside the database: in a file, and as a copy (the deposit) in the key store."""

import secrets
from pathlib import Path

from logcloak.base.errors import ConfigError
from logcloak.config import Config
from logcloak.ledger.chain import Checkpoint, Fault, is_blank, sign, unsign
from logcloak.ledger.keystore import Keystore
from logcloak.storage.privatefiles import replace_private

_DEPOSIT = "checkpoint"


def checkpoint_path(config: Config) -> Path:
    return Path(config.audit.checkpoint_file or config.folder("monitor") / "ledger.checkpoint")


class Checkpoints:
    """The file is updated on every write. The deposit lags, but in Vault it is safe from whoever has the disk.

    A lost or altered checkpoint is read as one that holds only that fault, so that the next checkpoint keeps the fault.
    """

    def __init__(self, config: Config, keystore: Keystore) -> None:
        self._path, self._keystore = checkpoint_path(config), keystore

    def begin(self, key: bytes) -> None:
        """Write a new ledger's first checkpoint.

        An existing one that names records is kept, as evidence of a deleted ledger.
        """
        if not self._path.exists() or is_blank(self._path.read_bytes()):
            self.write(key, Checkpoint())
        else:
            self.write(key, _lost("An earlier ledger was deleted or emptied"))

    def read(self, key: bytes) -> Checkpoint:
        try:
            return unsign(key, self._path.read_bytes(), Checkpoint)
        except FileNotFoundError:
            return _lost(f"The checkpoint {self._path} was missing")
        except OSError as error:
            raise ConfigError(f"Cannot read {self._path}: {error.strerror}.") from None
        except ValueError:
            return _lost(f"The checkpoint {self._path} was altered, or is that of another ledger")

    def write(self, key: bytes, checkpoint: Checkpoint) -> None:
        replace_private(self._path, sign(key, checkpoint))

    def read_deposit(self, key: bytes) -> Checkpoint:
        signed = self._keystore.get(_DEPOSIT)
        try:
            return Checkpoint() if signed is None else unsign(key, signed, Checkpoint)
        except ValueError:
            return _lost("The checkpoint in the key store was altered, or is that of another ledger")

    def write_deposit(self, key: bytes, checkpoint: Checkpoint) -> None:
        self._keystore.put(_DEPOSIT, sign(key, checkpoint))


def _lost(what: str) -> Checkpoint:
    text = f"{what}, so the newest records may have been cut off unseen."
    return Checkpoint(faults=(Fault("checkpoint", 0, text, secrets.token_hex(16)),))
