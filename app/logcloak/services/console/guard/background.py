"""The guard's background work: it applies the blocks and the tool changes that the monitor reports."""

from collections.abc import Callable

from logcloak.base.errors import TimedOutError, UnavailableError
from logcloak.services.console.components import Components
from logcloak.services.console.guard.middleware import GuardMiddleware
from logcloak.services.console.guard.tools import DisabledTools
from logcloak.services.jobs import Job
from logcloak.services.peer import Peer
from logcloak.wire.alerts import BLOCK_ORDERS, BlockOrder
from logcloak.wire.pinning import REPORT, Report

_SECONDS = 2


def guard_job(name: str, run: Callable[[], None]) -> Job:
    # The monitor may be down. It keeps its orders until it is back.
    return Job(name, lambda _: run(), _SECONDS, start_delay=_SECONDS, expected=(UnavailableError, TimedOutError))


def monitor_of(console: Components) -> Peer:
    return Peer(console.config.address("monitor"), "monitor", timeout=5)


def apply_block_orders(console: Components, guard: GuardMiddleware) -> None:
    for order in monitor_of(console).call(BLOCK_ORDERS, None, list[BlockOrder]):
        guard.carry_out(order)


def apply_tool_changes(console: Components, tools: DisabledTools) -> None:
    for change in reversed(monitor_of(console).call(REPORT, None, Report).changes):
        tools.carry_out(change)
