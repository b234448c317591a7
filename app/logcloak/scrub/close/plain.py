"""Judges a text that has no JSON and no escapes left in it: first each letter gets its role, and then each word."""

from logcloak.scrub.close import documents, forms, phrases, punctuation, slots, sql
from logcloak.scrub.close.knowledge import Knowledge, Unsafe
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import ONE_WORD, UNTOLD, Role, for_value
from logcloak.scrub.close.shapes import REPLACED


def unsafe(text: str, role: Role, knowledge: Knowledge) -> list[Unsafe]:
    """`role` is that of the whole text, which holds where nothing in it says more."""
    if "_" in text or "[" in text:
        text = knowledge.replaced.sub(lambda token: REPLACED * len(token[0]), text)
    role = for_value(role, text)
    if role == Role.PRIVATE or (role in ONE_WORD and "=" not in text and "::" not in text):
        return phrases.unsafe(Regions(text, role), knowledge)
    regions = Regions(text, Role.VALUE if role in ONE_WORD else role)
    prefix_end = punctuation.paint_causes(regions) if role == Role.MESSAGE else 0
    punctuation.paint_enclosed(regions)
    documents.paint(regions, knowledge)
    punctuation.paint_fields(regions, knowledge)
    sql.paint(regions, knowledge)
    for start, end in forms.spans("anywhere", text, len(text)):
        if not documents.EXTENSION.search(text, start, end + len(".docx")):
            regions.paint(start, end, Role.SAFE)
    for start, end in forms.spans("prefix", text, prefix_end) if prefix_end else ():
        regions.paint(start, end, Role.SAFE, over=(*UNTOLD, Role.KEY, Role.STATE, Role.TIME))
    slots.paint(regions, knowledge)
    for approved in knowledge.approved.finditer(text) if knowledge.approved else ():
        regions.paint(*approved.span(), Role.SAFE, over=tuple(Role))
    return phrases.unsafe(regions, knowledge)
