"""Every audit event that logcloak can emit, with one module for each area of the product."""

import importlib
import pkgutil
from functools import cache

from logcloak.events.event import Envelope, Event

# `seq` is added when a record is shown.
RESERVED = frozenset({*Envelope.__struct_fields__, "seq"})


@cache
def catalogue() -> dict[str, type[Event]]:
    found: dict[str, type[Event]] = {}
    for listed in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{listed.name}")
        for kind in vars(module).values():
            if isinstance(kind, type) and issubclass(kind, Event) and "spec" in vars(kind):
                if found.setdefault(kind.spec.name, kind) is not kind:
                    raise TypeError(f"Two events are named {kind.spec.name}.")
                if taken := RESERVED.intersection(kind.__struct_fields__):
                    raise TypeError(f"{kind.__name__} has fields whose names every event has: {sorted(taken)}.")
    return dict(sorted(found.items()))
