"""What the operator's files say about an address: its country, and the lists that hold it."""

import logging
import re
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, Generic, TypeVar

import maxminddb

from logcloak.base.errors import ConfigError
from logcloak.config.guard import Guard, ListName
from logcloak.services.console.admission.caller import Address
from logcloak.services.console.guard.networks import read_list

log = logging.getLogger(__name__)

Content = TypeVar("Content")

_CODE = re.compile(r"[A-Za-z]{2}")
# MaxMind and DB-IP nest the code. IPinfo and others do not.
_COUNTRY_KEYS = ("country", "country_code", "registered_country")


class Watched(Generic[Content]):
    """A file that must be good at start. If a later version is not, the last good one stays in force."""

    def __init__(self, kind: str, path: str, read: Callable[[Path], tuple[Content, str | None]]) -> None:
        self.kind, self.path, self._read = kind, Path(path), read
        self._stamp = self._current_stamp()
        self.content, self.problem = read(self.path)
        self._warn()

    @property
    def modified(self) -> float | None:
        return self._stamp[0] if self._stamp else None

    def refresh(self) -> None:
        if (stamp := self._current_stamp()) == self._stamp:
            return
        self._stamp = stamp
        try:
            content, problem = self._read(self.path)
            if problem and not content:
                raise ConfigError(problem)
            self.content, self.problem = content, problem
        except ConfigError as error:
            self.problem = f"{error} Its last good version stays in force."
        self._warn()

    def _current_stamp(self) -> tuple[float, ...] | None:
        try:
            found = self.path.stat()
        except OSError:
            return None
        return found.st_mtime, found.st_ctime_ns, found.st_size, found.st_ino

    def _warn(self) -> None:
        if self.problem:
            log.warning("%s", self.problem)


class Origins:
    def __init__(self, settings: Guard) -> None:
        self._countries = Watched("country", settings.country_file, _read_countries) if settings.country_file else None
        self._lists = {
            name: [Watched(name, path, read_list) for path in paths] for name, paths in settings.list_files.items()
        }
        self.files: list[Watched[Any]] = [file for files in self._lists.values() for file in files]
        if self._countries:
            self.files.append(self._countries)

    def refresh(self) -> None:
        for file in self.files:
            file.refresh()

    def lists(self, address: Address) -> tuple[ListName, ...]:
        return tuple(name for name, files in self._lists.items() if any(address in file.content for file in files))

    def country(self, address: Address) -> str | None:
        try:
            record = self._countries and self._countries.content.get(address)
        except (ValueError, maxminddb.InvalidDatabaseError):
            # Such as an IPv6 address, in a file that has IPv4 alone.
            return None
        for value in map(record.get, _COUNTRY_KEYS) if isinstance(record, dict) else ():
            code = value.get("iso_code") if isinstance(value, dict) else value
            if isinstance(code, str) and _CODE.fullmatch(code):
                return code.upper()
        return None


def _read_countries(path: Path) -> tuple[maxminddb.Reader, None]:
    # The reader maps its file, and would crash the process if an update overwrote that in place.
    try:
        with path.open("rb") as source, tempfile.NamedTemporaryFile() as copy:
            shutil.copyfileobj(source, copy)
            copy.flush()
            return maxminddb.open_database(copy.name), None
    except OSError as error:
        raise ConfigError(f"Cannot read {path}: {error.strerror}.") from None
    except (ValueError, TypeError, maxminddb.InvalidDatabaseError):
        raise ConfigError(f"{path} is not a MaxMind-format (.mmdb) file. If it is an archive, unpack it.") from None
