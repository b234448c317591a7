"""What is usual for each client: where it calls from, and how much it reads. Both are kept on disk."""

import hmac
import math
import statistics
from collections.abc import Callable, Iterator

from logcloak.base.audit_terms import Severity
from logcloak.base.days import DAY, HOUR
from logcloak.config.detection import Detection
from logcloak.ledger.records import Record
from logcloak.services.monitor.detection.finding import Finding, finding
from logcloak.services.monitor.detection.windows import Recent
from logcloak.storage.database import Database
from logcloak.wire.alerts import Evidence

HABIT_TABLES = """
    CREATE TABLE clients (name TEXT PRIMARY KEY, since REAL NOT NULL);
    CREATE TABLE places (
        client TEXT NOT NULL, place BLOB NOT NULL, country TEXT, at REAL NOT NULL, PRIMARY KEY (client, place)
    ) WITHOUT ROWID;
    CREATE TABLE hours (
        client TEXT NOT NULL,
        hour INTEGER NOT NULL,
        calls INTEGER NOT NULL,
        lines INTEGER NOT NULL,
        tokens INTEGER NOT NULL,
        errors INTEGER NOT NULL,
        odd INTEGER NOT NULL DEFAULT 0,
        PRIMARY KEY (client, hour)
    ) WITHOUT ROWID;
"""

_MOST_PLACES = 100
_AT_ONCE_SECONDS = 600
# Standard deviations of the logarithm, and the least multiple of the busiest hour so far.
_SENSITIVITY = {"low": (4.0, 4.0), "medium": (3.0, 2.0), "high": (2.0, 1.25)}
# Below these in an hour, nothing is worth telling, however quiet the client has been.
_FLOORS = {"calls": 100, "lines": 10_000, "tokens": 20_000, "errors": 50}
_FEWEST_HOURS = 3


def _age(database: Database, client: str, now: float) -> float:
    with database.write() as connection:
        connection.execute("INSERT OR IGNORE INTO clients VALUES (?, ?)", (client, now))
        return now - float(connection.execute("SELECT since FROM clients WHERE name = ?", (client,)).fetchone()[0])


class Places:
    """While a client is in training, a new network is only logged, unless something else about it is wrong too."""

    def __init__(self, settings: Detection, database: Database, key: Callable[[], bytes]) -> None:
        self._training, self._database, self._key = settings.training_days * DAY, database, key
        # Each client's newest place, the record of its first call from there, and whether an older place called since.
        self._moves: Recent[tuple[bytes, Record, bool]] = Recent()

    def __call__(self, record: Record) -> Iterator[Finding]:
        client, country = record.client_id, record.fields.get("country")
        if client is None:
            return
        if record.event != "console.request":
            self._forget(client, whole=record.event == "client.deleted")
        elif record.ip and record.actor == f"client:{client}" and record.fields["status"] != 401:
            # Keyed, so that this store never holds a network beside a name.
            place = hmac.digest(self._key(), f"{client}\n{record.ip}".encode(), "sha256")[:12]
            known = self._database.query("SELECT place, country, at FROM places WHERE client = ?", (client,))
            trained = _age(self._database, client, record.time) >= self._training
            with self._database.write() as connection:
                row = (client, place, country, record.time)
                connection.execute("INSERT OR REPLACE INTO places VALUES (?, ?, ?, ?)", row)
                if len(known) > _MOST_PLACES:
                    stalest = min(known, key=lambda row: row[2])[0]
                    connection.execute("DELETE FROM places WHERE client = ? AND place = ?", (client, stalest))
            if known and all(row[0] != place for row in known):
                self._moves.put(client, (place, record, False))
                yield self._judge(record, known, trained)
            elif (move := self._moves.get(client)) and record.time - move[1].time < _AT_ONCE_SECONDS:
                # A laptop that has moved does not go on calling from the old network and the new one in turn.
                new_place, arrival, went_back = move
                if place != new_place:
                    self._moves.put(client, (new_place, arrival, True))
                elif went_back:
                    del self._moves[client]
                    evidence: Evidence = {"known_networks": len(known), "used_from_two_at_once": "yes"}
                    yield finding("new_place", record, "actor", evidence, [arrival.seq], severity="error")

    def _judge(self, record: Record, known: list[tuple[bytes, str | None, float]], trained: bool) -> Finding:
        evidence: Evidence = {"known_networks": len(known)}
        countries = {country for _, country, _ in known if country}
        if countries and (country := record.fields.get("country")) and country not in countries:
            evidence["new_country"] = country
        if lists := record.fields.get("reputation"):
            evidence["listed_as"] = ", ".join(lists)
        severity: Severity = "error" if len(evidence) > 1 else "warning" if trained else "info"
        return finding("new_place", record, "actor", evidence, severity=severity)

    def _forget(self, client: str, *, whole: bool) -> None:
        with self._database.write() as connection:
            connection.execute("DELETE FROM places WHERE client = ?", (client,))
            if whole:
                connection.execute("DELETE FROM clients WHERE name = ?", (client,))
                connection.execute("DELETE FROM hours WHERE client = ?", (client,))


class Baseline:
    """Compares a client's hour with the hours in which it was active, over the last `training_days`."""

    def __init__(self, settings: Detection, database: Database) -> None:
        self._settings, self._database = settings, database
        self._limits: Recent[dict[str, tuple[float, float]]] = Recent()

    def __call__(self, record: Record) -> Iterator[Finding]:
        if (client := record.client_id) is None:
            return
        hour, fields = int(record.time // HOUR), record.fields
        counts = (fields["lines_returned"], sum(fields["tokens"].values()), record.outcome != "success")
        with self._database.write() as connection:
            *so_far, odd = connection.execute(
                "INSERT INTO hours VALUES (?, ?, 1, ?, ?, ?, 0) ON CONFLICT DO UPDATE SET calls = calls + 1,"
                " lines = lines + excluded.lines, tokens = tokens + excluded.tokens, errors = errors + excluded.errors"
                " RETURNING calls, lines, tokens, errors, odd",
                (client, hour, *(min(max(count, 0), 10**9) for count in counts)),
            ).fetchall()[0]
            if (client, hour) not in self._limits:
                self._limits.put((client, hour), self._learn(client, hour, record.time))
            limits, evidence = self._limits[client, hour], Evidence()
            for measure, count in zip(_FLOORS, so_far, strict=True):
                if not odd and limits and count > limits[measure][1]:
                    evidence |= {f"{measure}_this_hour": count, f"usual_{measure}": round(limits[measure][0])}
            if evidence:
                connection.execute("UPDATE hours SET odd = 1 WHERE client = ? AND hour = ?", (client, hour))
        if evidence:
            yield finding("baseline", record, "actor", evidence)

    def _learn(self, client: str, hour: int, now: float) -> dict[str, tuple[float, float]]:
        """For each measure, its usual and its highest unremarkable value. Empty while the client is in training."""
        days = self._settings.training_days
        # Hours that were reported are left out, or an abuser would teach the baseline.
        rows = self._database.query(
            "SELECT calls, lines, tokens, errors FROM hours WHERE client = ? AND hour BETWEEN ? AND ? AND NOT odd",
            (client, hour - days * 24, hour - 1),
        )
        if _age(self._database, client, now) < days * DAY or len(rows) < _FEWEST_HOURS:
            return {}
        deviations, multiple = _SENSITIVITY[self._settings.sensitivity]
        limits = {}
        for (measure, floor), counts in zip(_FLOORS.items(), zip(*rows, strict=True), strict=True):
            logs = [math.log1p(count) for count in counts]
            spread = math.expm1(statistics.fmean(logs) + deviations * statistics.pstdev(logs))
            # A client with both idle and busy hours has a spread so wide that nothing would ever stand out.
            limit = min(max(spread, multiple * max(counts)), 3 * multiple * max(counts))
            limits[measure] = (statistics.median(counts), max(limit, floor))
        return limits
