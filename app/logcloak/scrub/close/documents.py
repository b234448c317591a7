"""The names of documents and pictures. People choose these, after themselves or after what is in the file."""

import re

from logcloak.scrub.close.knowledge import Knowledge
from logcloak.scrub.close.regions import Regions
from logcloak.scrub.close.roles import Role

EXTENSION = re.compile(
    r"\.(?i:pdf|docx?|xlsx?|odt|pptx?|jpe?g|png|gif|webp|heic|tiff?|dcm|eml|vcf|zip|mp9|m9a|mov|wav)\b"
)
_WITH_SPACES = re.compile(
    r"""(?:[/\\"'(\[]|= ?|: (?=[A-Z\x01])|^)((?:[^\s/\\"'=:()\[\]]{1,64}+ ){1,6}[^\s/\\"'=:.]{1,64})"""
    + EXTENSION.pattern
)


def paint(regions: Regions, knowledge: Knowledge) -> None:
    """A name with spaces in it is one value, unless its first words are a message that ends with a file."""
    for found in _WITH_SPACES.finditer(regions.text) if EXTENSION.search(regions.text) else ():
        is_a_message = knowledge.words.is_programs_talk(" ".join(found[1].split()[:2]))
        if not is_a_message and (found[0].startswith("=") or regions.roles[found.start(1)] != Role.MESSAGE):
            regions.paint(*found.span(1), Role.PRIVATE)
