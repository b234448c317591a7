"""Strict mode: hides the value of each field that is not on the allow list."""

from logcloak.scrub.find.context import containers
from logcloak.scrub.find.context.containers import AFTER_BARE, AFTER_QUOTED, BARE_ITEM, CLOSE, OPEN
from logcloak.scrub.find.context.elements import hide_unlisted_elements
from logcloak.scrub.layer import MAX_NESTING, Layer, TooHardError
from logcloak.scrub.rules import Rule

HIDDEN = Rule("strict", "HIDDEN", certain=True)
# Any key counts here: `2fa`, `größe`, `visit[ward]`, and the same with percent signs. A token is none.
_TOKEN = containers.tokens(
    rb"(?![A-Z0-9]{2,24}_[0-9a-f]{12}:)"
    rb"(?:[A-Za-z_$@\x80-\xfe]|\d(?=\w{0,64}=))[\w.$@%\x80-\xfe-]{0,95}+(?:(?:\[[\w-]{0,64}\]){1,8}+(?==))?"
)


def hide_unlisted(layer: Layer) -> None:
    """Hide the unlisted fields of the current text."""
    data, position, limit = layer.data, layer.start, layer.end
    # For each open container: the parent name of its keys, the rule for its items, and whether it is a list.
    stack: list[tuple[bytes, Rule | None, bool]] = [(b"", None, False)]
    depth_of_text = 1  # how many of them are neither the value of a field nor an object
    while token := _TOKEN.search(data, position, limit):
        parent, inherited, is_list = stack[-1]
        position, form = token.end(), token.lastindex or 0
        in_text = len(stack) <= depth_of_text
        if form == CLOSE:
            if len(stack) > 1 and token[0] != b">":
                stack.pop()
                depth_of_text = min(depth_of_text, len(stack))
        elif form == OPEN:
            stack.append((parent, inherited, containers.opens_list(data, position)))
            depth_of_text += in_text and token[0] != b"{"
        elif form in (AFTER_QUOTED, AFTER_BARE):
            if form == AFTER_BARE and token[form] == b":" and len(stack) == 1:
                continue
            path = containers.path(parent, containers.key_of(token))
            rule = None if layer.rules.allows(path) else HIDDEN
            position, opened = containers.read_member(layer, rule, token, limit)
            if opened:
                stack.append((path, rule, containers.opens_list(data, position)))
        elif inherited and is_list:
            position = containers.take_item(layer, inherited, token, limit)
        elif in_text and form != BARE_ITEM and not layer.is_json():
            # Quotes that belong to no field, as around an access log's request, can have fields inside.
            layer.spend(len(token[0]))
            position = token.start(form)
        if len(stack) > MAX_NESTING:
            raise TooHardError
    hide_unlisted_elements(layer, HIDDEN)
