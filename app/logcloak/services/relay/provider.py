"""The call to the model API: the only code that holds the key."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import cast

import requests
from urllib3 import HTTPResponse
from urllib3.exceptions import HTTPError

from logcloak.base.errors import ConfigError, TimedOutError, UpstreamError
from logcloak.base.outgoing import OutgoingSession, is_https
from logcloak.config.model import KEY_VARIABLE, Model
from logcloak.config.section import read_secret

NO_KEY = (
    f"There is no key for the model API. Set `{KEY_VARIABLE}` and start logcloak again, or name a file that holds the "
    "key in `model.api_key_file`. On a deployed host, set `logcloak_model_api_key` and run the playbook."
)

_PASSED_BACK = re.compile(r"content-type|retry-after(-ms)?|x-should-retry|request-id|anthropic-ratelimit-[a-z-]+")
_CONNECT_SECONDS = 10
_MOST_ERROR_BYTES = 64 * 1024


class Reply:
    def __init__(self, response: requests.Response, key: str) -> None:
        self.status = response.status_code
        given = ((name.lower(), value) for name, value in response.headers.items())
        self.headers = {name: value for name, value in given if _PASSED_BACK.fullmatch(name)}
        if self.status in (401, 403):
            # Claude Code would wait for a person to sign in again, which cannot happen here.
            self.headers["x-should-retry"] = "false"
        self._raw, self._key = cast(HTTPResponse, response.raw), key

    def chunks(self) -> Iterator[bytes]:
        """Yields each chunk of the body as soon as it arrives."""
        try:
            if self.status >= 400:
                # Some gateways quote the request in their errors.
                yield self._raw.read(_MOST_ERROR_BYTES, decode_content=True).replace(self._key.encode(), b"[SECRET]")
                return
            while chunk := self._raw.read1(65_536, decode_content=True):
                yield chunk
        except (HTTPError, OSError):
            raise UpstreamError("The model API broke off its reply.") from None


class Provider:
    def __init__(self, settings: Model) -> None:
        self._settings = settings
        self.base_url = settings.base_url.rstrip("/").removesuffix("/v1")

    def key(self) -> str:
        """Read for each call, so that a new key in the file needs no restart."""
        key = (read_secret(self._settings.api_key_file, KEY_VARIABLE) or "").strip()
        if not key:
            raise ConfigError(NO_KEY)
        if not re.fullmatch("[!-~]+", key):
            raise ConfigError("The model API's key holds a space or a character that no key has. Copy it again.")
        return key

    @contextmanager
    def call(self, url: str, headers: dict[str, str], body: bytes) -> Iterator[Reply]:
        key = self.key()
        timeout = (_CONNECT_SECONDS, self._settings.max_seconds)
        with OutgoingSession(timeout, ca_file=self._settings.ca_file, environment_proxy=is_https) as session:
            try:
                response = session.post(url, body, headers={**headers, "x-api-key": key}, stream=True)
            except requests.exceptions.SSLError:
                raise ConfigError("The model API's certificate is not trusted. Name its CA in model.ca_file.") from None
            except requests.Timeout:
                raise TimedOutError("The model API did not answer in time.") from None
            except OSError:
                raise UpstreamError("The model API cannot be reached. Check model.base_url and the network.") from None
            with response:
                if 300 <= response.status_code < 400:
                    raise ConfigError(
                        "The model API answered with a redirect, which is never followed. Mend model.base_url."
                    )
                yield Reply(response, key)
