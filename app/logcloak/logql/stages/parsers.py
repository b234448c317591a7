"""The stages that extract labels from the line."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from operator import itemgetter

from logcloak.logql import syntax
from logcloak.logql.formats.json import json_fields, json_values, unpack
from logcloak.logql.formats.json_picker import Picker
from logcloak.logql.formats.json_scanner import MalformedError
from logcloak.logql.formats.logfmt import logfmt_fields
from logcloak.logql.formats.names import as_label, label_name
from logcloak.logql.formats.paths import json_path, logfmt_key
from logcloak.logql.formats.pattern import parser_pattern
from logcloak.logql.record import DUPLICATE, ERROR, PRESERVE_ERROR, Record, Step
from logcloak.logql.regexes import compile_regex

_JSON_ERROR = "JSONParserErr"
_LOGFMT_ERROR = "LogfmtParserErr"


@dataclass(frozen=True)
class Extraction:
    """`wanted` holds the only labels that a grouped metric query uses, or None when every label counts.

    This shows in answers, as it does in Loki's: a fault that comes after the last wanted field is no error.
    """

    wanted: frozenset[str] | None = None

    def is_done(self, record: Record) -> bool:
        return self.wanted is not None and self.wanted <= record.parsed.keys()

    def store(self, record: Record, fields: Iterable[tuple[str, str]]) -> None:
        """If a name is extracted twice, the first value wins."""
        wanted, parsed, stream, metadata = self.wanted, record.parsed, record.entry.labels, record.metadata
        for name, value in fields:
            if wanted is not None and name not in wanted:
                continue
            if name in stream or name in metadata:
                name += DUPLICATE
                if name not in parsed and name not in record.dropped and (wanted is None or name in wanted):
                    record.set(name, value)
            elif name and name not in parsed and name not in record.dropped:
                parsed[name] = value

    def fail(self, record: Record, error: str, details: str) -> None:
        record.fail(error, details)
        if self.wanted is not None and ERROR in self.wanted:
            record.set(PRESERVE_ERROR, "true")

    def step(self, stage: syntax.Stage) -> Step:
        extract = self._extractor(stage)

        def step(record: Record) -> bool:
            if not self.is_done(record):
                extract(record)
            return True

        return step

    def _extractor(self, stage: syntax.Stage) -> Callable[[Record], None]:
        match stage:
            case syntax.JsonParser():
                return self._json_paths(stage) if stage.fields else self._json()
            case syntax.LogfmtParser():
                return self._logfmt_keys(stage) if stage.fields else self._logfmt(stage)
            case syntax.RegexpParser():
                return self._regexp(stage)
            case syntax.PatternParser():
                pattern = parser_pattern(stage.pattern)
                return lambda record: self.store(
                    record, [(name, as_label(value)) for name, value in pattern.extract(record.line)]
                )
        return self._unpack

    def _json(self) -> Callable[[Record], None]:
        picker = Picker(self.wanted) if self.wanted else None

        def extract(record: Record) -> None:
            if picker and (picked := picker.fields(record.line)) is not None:
                self.store(record, picked)
                return
            fields, problem = json_fields(record.line, self.wanted)
            self.store(record, fields)
            if problem and not self.is_done(record):
                self.fail(record, _JSON_ERROR, problem)

        return extract

    def _json_paths(self, stage: syntax.JsonParser) -> Callable[[Record], None]:
        names = [name for name, _ in stage.fields]
        paths = [json_path(path) for _, path in stage.fields]

        def extract(record: Record) -> None:
            if not record.line:
                return
            if record.line[0] not in '{["':
                self.fail(record, _JSON_ERROR, record.details)
                return
            for index, value in json_values(record.line, paths):
                if value is None:
                    self.fail(record, _JSON_ERROR, "a value is not valid JSON")
                    continue
                record.spend(len(value))
                record.set(record.free_name(names[index]), value)
            for name in names:
                if record.get(name) is None:
                    record.set(name, "")

        return extract

    def _logfmt(self, stage: syntax.LogfmtParser) -> Callable[[Record], None]:
        def extract(record: Record) -> None:
            fields, problem = logfmt_fields(record.line, stage.strict)
            if "\ufffd" in record.line or "\\u" in record.line:
                fields = [(name, as_label(value)) for name, value in fields]
            self.store(record, fields if stage.keep_empty else filter(itemgetter(1), fields))
            if problem and stage.strict and not self.is_done(record):
                self.fail(record, _LOGFMT_ERROR, problem)

        return extract

    def _logfmt_keys(self, stage: syntax.LogfmtParser) -> Callable[[Record], None]:
        keys = {name: logfmt_key(key) for name, key in stage.fields}
        # As in Loki, a key that is spelled like one of the labels fills that label too.
        names = {name: name for name in keys} | {key: name for name, key in keys.items()}

        def extract(record: Record) -> None:
            for name in keys:
                if record.free_name(name) == name:
                    record.set(name, "")
            fields, problem = logfmt_fields(record.line, stage.strict)
            for key, value in fields:
                if key in names:
                    record.set(record.free_name(names[key]), "" if "\ufffd" in value else value)
            if problem and stage.strict and not self.is_done(record):
                self.fail(record, _LOGFMT_ERROR, problem)

        return extract

    def _regexp(self, stage: syntax.RegexpParser) -> Callable[[Record], None]:
        regex = compile_regex(stage.regex)
        names = [(label_name(name), index) for name, index in regex.names.items()]

        def extract(record: Record) -> None:
            if groups := regex.groups(record.line):
                record.spend(sum(len(groups[index]) for _, index in names))
                self.store(record, [(name, as_label(groups[index])) for name, index in names])

        return extract

    def _unpack(self, record: Record) -> None:
        if not record.line:
            return
        try:
            line, fields = unpack(record.line)
        except MalformedError as error:
            self.fail(record, _JSON_ERROR, str(error))
            return
        if line is not None:
            record.line = line
            self.store(record, dict(fields).items())
