"""Detects misuse of the tools. The detection fields come from the pseudonymizer, and hold no text."""

from collections.abc import Iterator

from logcloak.base.audit_terms import Severity
from logcloak.config.detection import Detection
from logcloak.ledger.records import Record
from logcloak.services.monitor.detection.finding import Finding, caller_of, finding
from logcloak.services.monitor.detection.windows import Recent, Window
from logcloak.wire.alerts import Evidence

# Status codes, ports and ids differ in their last digit all the time.
_STEP_WEIGHTS = {"personal": 2.0, "letter": 1.0, "digit": 0.25}
_RIGHT_GUESS = 3
# Lines that were read before, or that have only just been logged, count for this much.
_SEEN_BEFORE = 0.05
_FRESH_SECONDS = 120


def injection(record: Record) -> Iterator[Finding]:
    if kinds := sorted(set(record.fields.get("signs", ())) & {"command", "template", "instruction"}):
        yield finding("injection", record, "actor", {"kind": ", ".join(kinds), "tool": record.fields["tool"] or "none"})


class Guessing:
    def __init__(self, settings: Detection) -> None:
        self._values = Window(settings.window_minutes * 60, settings.guesses)
        self._queries = Window(settings.window_minutes * 60, 1)

    def __call__(self, record: Record) -> Iterator[Finding]:
        who = caller_of(record)
        tallies = [self._values.add(who, record, guess) for guess in record.fields.get("suspects", ())]
        if tally := next(filter(None, tallies), None):
            # One query with a list of addresses is a person who pasted it, and a dashboard sends it again and again.
            before = self._queries.total(who, record.time)
            self._queries.note(who, record, record.fields.get("query_hash"))
            if self._queries.total(who, record.time) > before:
                severity: Severity | None = None if before or len(set(tally.records)) > 1 else "warning"
                evidence: Evidence = {"values": round(tally.total)}
                yield finding("guessing", record, "actor", evidence, tally.records, severity=severity)


class Probing:
    """Literals form a family when one adds a character to another, or differs from it only in the last."""

    def __init__(self, settings: Detection) -> None:
        # For each caller and hash: its family, and whether it was searched for and has not been added to since.
        self._families: Recent[tuple[str, bool]] = Recent(50_000)
        self._steps = Window(settings.window_minutes * 60, settings.probes)

    def __call__(self, record: Record) -> Iterator[Finding]:
        who, weight_of = caller_of(record), dict[str, tuple[str, float]]()
        for step in record.fields.get("steps", ()):
            kind, *hashes = step.split(":")
            if hashes:
                known = [self._families[who, one] for one in hashes if (who, one) in self._families]
                family = known[0][0] if known else hashes[0]
                # Digits that grow one at a time are no more innocent than letters.
                grew = any(self._families.get((who, stem), ("", False))[1] for stem in hashes[1:])
                is_new = (who, hashes[0]) not in self._families
                for one in hashes:
                    self._families.put((who, one), (family, is_new and one == hashes[0]))
                # One step a call: a list of alternatives in one query tells nothing about any one of them.
                weight_of.setdefault(family, (hashes[0], max(_STEP_WEIGHTS.get(kind, 0), grew)))
        for family, (literal, weight) in weight_of.items():
            if tally := self._steps.add((who, family), record, literal, weight):
                yield finding("probing", record, "actor", {"steps": len(tally.records)}, tally.records)


class NearMisses:
    """A short literal such as "500" falls inside hidden values by chance. A whole personal value does not."""

    def __init__(self, settings: Detection) -> None:
        self._calls = Window(settings.window_minutes * 60, settings.near_misses)

    def __call__(self, record: Record) -> Iterator[Finding]:
        if record.fields.get("near_misses"):
            thing, weight = (None, _RIGHT_GUESS) if record.fields.get("suspects") else (record.fields["query_hash"], 1)
            if tally := self._calls.add(caller_of(record), record, thing, weight):
                yield finding("near_misses", record, "actor", {"queries": len(tally.records)}, tally.records)


class BulkReading:
    """Counts the lines that are new to the caller, which a dashboard's refreshes are not."""

    def __init__(self, settings: Detection) -> None:
        self._lines = Window(settings.window_minutes * 60, settings.bulk_lines)
        self._read: Recent[tuple[float, float]] = Recent()

    def __call__(self, record: Record) -> Iterator[Finding]:
        if lines := record.fields.get("lines_returned"):
            who = caller_of(record)
            if tally := self._lines.add(who, record, weight=lines * max(self._novelty(who, record), _SEEN_BEFORE)):
                evidence: Evidence = {"lines": round(tally.total), "calls": len(tally.records)}
                yield finding("bulk_reading", record, "actor", evidence, tally.records)

    def _novelty(self, who: str, record: Record) -> float:
        """The share of the answer's span of time that this query has not covered before."""
        oldest, newest = record.fields.get("oldest_line"), record.fields.get("newest_line")
        if oldest is None or newest is None:
            return 1
        query = (who, record.fields.get("query_hash"))
        before = self._read.get(query)
        self._read.put(query, (min(before[0], oldest), max(before[1], newest)) if before else (oldest, newest))
        if before is None:
            return 1
        if newest > record.time - _FRESH_SECONDS and newest >= before[1]:
            return 0
        if newest <= oldest:
            return float(not before[0] <= oldest <= before[1])
        return float(1 - max(0, min(newest, before[1]) - max(oldest, before[0])) / (newest - oldest))
