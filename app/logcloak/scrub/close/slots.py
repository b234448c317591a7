"""The roles that learned messages give: their fixed words are safe, and a slot goes by its variable."""

import re
from collections.abc import Iterator

from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.messages import Match
from logcloak.scrub.close.punctuation import NEXT_KEY
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import SENTENCES, UNTOLD, Role, Slot

_OPEN_END = re.compile(rf"(?:(?!{NEXT_KEY}| \[\]|\n|\x03\x03).){{0,2000}}+")
_AFTER_A_NAME = re.compile(r" (?:\(|(?:in|after|for|with|at|from|to|on|by|because) )")
_OPEN_START = re.compile(r"""(?:[^\s:\]|"]++ ?){1,4}$""")
_STRUCTURE = re.compile(r"[={}]|\w ['\"]|\w: ?[^:]*+: ?\S")
# A key can make the rest of a message look like a person's words. A message shorter than this may be just that.
_SURELY_A_MESSAGE = 12


def paint(regions: Regions, knowledge: Knowledge) -> None:
    taken = bytearray(len(regions.text))
    chosen: list[Match] = []
    for match in knowledge.messages.find(regions.text):
        places = [(start, end) for start, end in match.places if start < end]
        is_free = taken.find(1, places[0][0], places[-1][1]) < 0
        if is_free and (match.message.is_logged or all(_is_the_programs(regions, knowledge, *at) for at in places)):
            chosen.append(match)
            for start, end in places:
                taken[start:end] = b"\1" * (end - start)
    for match in chosen:
        for slot, start, end in _slots(regions, match, taken):
            _paint_slot(regions, slot, start, end, is_logged=match.message.is_logged)
    for message, places_of in chosen:
        is_sure = message.is_logged and message.weight >= _SURELY_A_MESSAGE
        for start, end in places_of:
            regions.paint(start, end, Role.SAFE, over=tuple(Role) if is_sure else ())


def _is_the_programs(regions: Regions, knowledge: Knowledge, start: int, end: int) -> bool:
    """A phrase that the program holds but does not log may be one of a list of diagnoses or towns."""
    return regions.roles[start] == Role.MESSAGE or not knowledge.words.may_be_about_someone(regions.text[start:end])


def _slots(regions: Regions, match: Match, taken: bytearray) -> Iterator[tuple[Slot, int, int]]:
    text, fixed = regions.text, match.message.fixed
    for number, slot in enumerate(match.message.slots):
        start, end = match.places[number][1], match.places[number + 1][0]
        if number == 0 and not fixed[0]:
            low = max(end - 80, 0)
            low = max(regions.roles.rfind(Role.SAFE, low, end), taken.rfind(1, low, end), low - 1) + 1
            words = _OPEN_START.search(text, low, end)
            start = words.start() if words else end
        elif number == len(fixed) - 2 and not fixed[-1]:
            rest = _OPEN_END.match(text, start)
            end = rest.end() if rest else start
            # A logger may add to the message, and a name or an id does not go on so.
            if (slot.kind or slot.role == Role.ID) and (more := _AFTER_A_NAME.search(text, start, end)):
                end = more.start()
        if start < end:
            yield slot, start, end


def _paint_slot(regions: Regions, slot: Slot, start: int, end: int, *, is_logged: bool) -> None:
    filling = regions.text[start:end]
    if slot.role in SENTENCES:
        regions.paint(start, end, Role.CAUSE, over=(Role.MESSAGE,))
    elif slot.role == Role.VALUE or _STRUCTURE.search(filling) or (slot.role < Role.ID and " " in filling.strip()):
        regions.paint(start, end, Role.VALUE, over=SENTENCES if is_logged else (Role.CAUSE,))
    elif slot.role >= Role.ID:
        regions.paint(start, end, slot.role, over=tuple(Role) if is_logged and slot != Slot(Role.ID) else ())
        if slot.kind:
            regions.kinds[start, end] = slot.kind
    else:
        regions.paint(start, end, slot.role, over=(*UNTOLD, Role.STATE))
