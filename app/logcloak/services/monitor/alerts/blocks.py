"""Tells the console which addresses to block. They are read from the security tier each time, and never stored."""

from logcloak.ledger.trail import Trail
from logcloak.storage.database import Database
from logcloak.wire.alerts import BlockOrder

MOST_ORDERS = 500
# The console records a request after the services behind it have recorded their part.
_RECORDS_AHEAD = 5000


def block_orders(database: Database, trail: Trail, now: float) -> list[BlockOrder]:
    orders = []
    select = "SELECT id, rule, seq, request_id, until FROM blocks WHERE until > ? ORDER BY until DESC LIMIT ?"
    for order, rule, seq, request_id, until in database.query(select, (now, MOST_ORDERS)):
        visitor = trail.security.visitor(seq, now)
        if visitor is None:
            for (request,) in trail.database.query(
                "SELECT seq FROM ledger WHERE seq BETWEEN ? AND ? AND event = 'console.request' AND json_valid(body)"
                " AND json_extract(body, '$.request_id') = ? LIMIT 1",
                (seq, seq + _RECORDS_AHEAD, request_id),
            ):
                visitor = trail.security.visitor(request, now)
        if visitor:
            orders.append(BlockOrder(order, visitor.address, rule, until))
    return orders
