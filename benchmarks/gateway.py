"""What the console's gateway adds to a call: `python -m benchmarks.gateway`.

The same small MCP request goes to the interface directly, and through the console: the bearer check, the rate limit,
a cached grant, sealing the address, and the audit event written to a file. Both run in this process, by CPU time.
"""

import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime

import msgspec
from cryptography.hazmat.primitives.asymmetric.x25519 import X25519PrivateKey

from logcloak.config import Config
from logcloak.config.limits import Limits
from logcloak.events import emit
from logcloak.wire.monitor import PublicKeys
from tests.support.console import running_site

CALLS = 1000
BODY = b'{"jsonrpc":"2.0","id":1,"method":"ping"}'


def milliseconds(call: Callable[[], int]) -> float:
    """CPU time of this thread alone, which leaves out the stand-in for the interface."""
    assert call() == 200
    started = time.thread_time()
    for _ in range(CALLS):
        call()
    return (time.thread_time() - started) / CALLS * 1000


def main() -> None:
    with tempfile.TemporaryDirectory() as state:
        config = Config(state=state, limits=Limits(requests_per_minute=10 * CALLS))
        key = X25519PrivateKey.generate().public_key().public_bytes_raw()
        published = PublicKeys(keys={datetime.now(UTC).date(): key})
        (config.folder("console") / "address-keys.json").write_bytes(msgspec.json.encode(published))
        emit.configure(config, "console")
        with running_site(config) as site:
            site.interface.answers["/mcp"] = b"{}"
            program, header = site.app.test_client(use_cookies=False), site.bearer("query")
            direct = milliseconds(lambda: site.components.interface.send("POST", "/mcp", BODY).status)
            proxied = milliseconds(lambda: program.post("/mcp", data=BODY, headers=header).status_code)
        emit.unconfigure()
    print(f"direct {direct:.2f} ms, through the console {proxied:.2f} ms ({proxied / direct:.1f} times)")


if __name__ == "__main__":
    main()
