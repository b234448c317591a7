"""A note that this state has a token store, kept outside the store's folder.

Without it, a lost folder would look like a first start. It also keeps the store's default mode for a restore.
"""

import logging
from pathlib import Path

from logcloak.base.errors import LogcloakError
from logcloak.config import Config
from logcloak.config.policy import Mode
from logcloak.storage.privatefiles import replace_private, subfolder

log = logging.getLogger(__name__)

# A folder, because on a deployed host the pseudonymizer cannot write to the state folder itself.
FOLDER = "receipts"
VERSION = 1


class Receipt:
    def __init__(self, config: Config) -> None:
        self.path: Path = config.state_dir / FOLDER / "token-store"

    def says(self, mode: Mode) -> bool:
        try:
            return self.path.read_bytes() == _content(mode)
        except OSError:
            return False

    def write(self, mode: Mode) -> None:
        """A state folder that takes no receipt, as when only the store's folder is mounted, still works."""
        if not self.says(mode):
            try:
                subfolder(self.path.parent)
                replace_private(self.path, _content(mode))
            except LogcloakError as error:
                log.info("The loss of the token store's folder would go unnoticed: %s", error)


def _content(mode: Mode) -> bytes:
    return f"logcloak token store {VERSION}\ndefault mode {mode}\n".encode()
