"""Tells words from names.

There are two vocabularies. The everyday words of logs are few, so that `user baker` is still an account beside
`user not found`. English as a whole, with the names of products and places, is for where a name is less likely.
"""

import re
import unicodedata
from collections.abc import Set
from functools import lru_cache

from logcloak.scrub.data import listed

COMMON = listed("words")
# What can stand before a surname. The rule for a bare `name` in data/keys.toml lists them too.
PARTICLE = rb"(?:van|von|de[rnl]?|d[aiu]|dos|l[ae]|bin|al) "
_ALSO_ACCOUNTS = (b"test", b"guest", b"demo", b"operator", b"fake", b"dummy")
_ENDINGS = {
    b"s": (b"",),
    b"es": (b"",),
    b"ies": (b"y",),
    b"ed": (b"", b"e"),
    b"ied": (b"y",),
    b"ing": (b"", b"e"),
    b"ly": (b"",),
}
_SURE_ENDING = re.compile(
    rb"[a-z]{4,}(?:tions?|sions?|ments?|ness|ated|ized|ised|ating|izing|ble|ally|fully|ities|[a-z](?<!fr)(?<!dr)(?<!am)(?<!mm)(?<!hm)(?<!fri)(?<!e)ed)"
)
_PARTS = re.compile(rb"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|[^A-Za-z _/-]+")
_LETTERS = re.compile(rb"[A-Z]?[a-z\x80-\xff]+|[A-Z]+(?![a-z\x80-\xff])")
_PREFIXES = (b"un", b"re", b"de", b"pre", b"non", b"sub", b"mis", b"auto", b"multi", b"lib", b"my")
_ACCOUNT = re.compile(rb"[A-Za-z\xc3-\xd4][A-Za-z\x80-\xff]{0,23}(?:[._-][A-Za-z\x80-\xff]{1,24}){0,2}[._-]?\d{0,8}")
# Accounts that are named for what they are: `testuser`, `user7`, `db_admin`.
_CALLED_ACCOUNT = re.compile(
    rb"(?!(?:super|end|multi|per|no|any|each|max|by|for|get|set|add|del|unix)[_-]?user$)"
    rb"(?:[a-z]{1,12}[._-]?(?:user|admin)\d*|(?:user|usr|test|guest|demo|student)[._-]?\d+|admin(?:istrator)?\d*|guest)"
)
_THREAD = re.compile(rb"(?:exec|thread|pool|worker|executor|dispatcher)-\d+$")
_PLACE = re.compile(
    rb"(?i)(?:san|santa|santo|sao|saint|los|las|costa|puerto|sri|tel|abu|kuala|monte|rio|buenos) .*|ann arbor"
)
_SUFFIX = re.compile(
    rb"(?i)\.(?:com|org|net|gov|edu|biz|int|lan|local|localdomain|internal|corp|home|arpa|app|dev|cloud|info|[a-z]{2}"
    rb"|txt|pdf|png|jpe?g|gif|svg|css|csv|zip|tar|tgz|exe|dll|jar|php|aspx?|html?|ya?ml|toml|conf|cfg|ini|pem|crt|pub"
    rb"|bak|tmp|dat|bin|pid|sock|java|cpp|tsx|jsx|docx?|xlsx?|pptx?|mov|wav|eml|ovpn|log|json|xml|sql|key|service)$"
)


def folded(word: bytes) -> bytes:
    """In lower case and without accents, as the lists have it."""
    if word.isascii():
        return word.lower()
    letters = unicodedata.normalize("NFKD", word.decode(errors="replace").lower())
    return "".join(letter for letter in letters if not unicodedata.combining(letter)).encode()


def is_given(word: bytes) -> bool:
    return folded(word) in listed("given_names", "more_given_names") or word.lower() in listed("given_names")


def is_surname(word: bytes) -> bool:
    return folded(word) in listed("surnames", "more_surnames") or word.lower() in listed("surnames")


def is_common_name(word: bytes) -> bool:
    """Whether it is a common name that is not also a word."""
    return folded(word) in listed("given_names", "surnames") and not is_english(word)


def _is_inflected(word: bytes, vocabulary: Set[bytes]) -> bool:
    stems = [word[: -len(end)] + add for end, adds in _ENDINGS.items() if word.endswith(end) for add in adds]
    undoubled = [stem[:-1] for stem in stems if stem[-1:] == stem[-2:-1]]
    return any(len(stem) > 2 and stem in vocabulary for stem in stems + undoubled) or bool(_SURE_ENDING.fullmatch(word))


@lru_cache(maxsize=8192)
def _is_word(word: bytes) -> bool:
    return word in COMMON or (word not in listed("given_names", "surnames") and _is_inflected(word, COMMON))


@lru_cache(maxsize=8192)
def _is_english(word: bytes) -> bool:
    english, of_logs = listed("words", "technical", "english"), listed("words", "technical")
    if word in english or _is_word(word):
        return True
    if len(word) > 32 or is_given(word) or is_surname(word):
        return False
    rests = [word[len(prefix) :] for prefix in _PREFIXES if word.startswith(prefix) and len(word) > len(prefix) + 3]
    return (
        any(rest in english or _is_inflected(rest, english) for rest in (word, *rests))
        or (
            word.endswith((b"er", b"or"))
            and not of_logs.isdisjoint((word[:-1], word[:-2], word[:-3], word[:-2] + b"e"))
        )
        or (word.endswith(b"d") and len(word) > 4 and word[:-1] in of_logs)
        or any(word[:cut] in of_logs and word[cut:].removesuffix(b"s") in of_logs for cut in range(3, len(word) - 2))
    )


def is_everyday(text: bytes) -> bool:
    """Whether it has only everyday words, as `timeout`, `not-found` and `AccessDenied` do."""
    return text.lower() in COMMON or (len(text) < 80 and _has_only_words(text))


def _has_only_words(text: bytes, also: Set[bytes] = frozenset()) -> bool:
    position = 0
    while part := _PARTS.search(text, position):
        if not (_is_word(word := part[0].lower()) or word in also):
            return False
        position = part.end()
    return True


def is_english(text: bytes) -> bool:
    """Whether it has only dictionary words, computing terms, products or places."""
    return len(text) < 256 and (
        _is_english(text.lower()) or all(map(_is_english, map(bytes.lower, _LETTERS.findall(text))))
    )


def _is_verb_form(word: bytes) -> bool:
    return len(word) > 6 and word not in listed("english") and word.isalpha() and _is_english(word)


def is_no_account(text: bytes) -> bool:
    word = text.lower()
    if word.startswith(_ALSO_ACCOUNTS):
        return False
    if is_everyday(text) or word in listed("software") or _THREAD.search(word[:80]):
        return True
    if len(text) < 80 and _has_only_words(text, listed("software")):
        return True
    return word.endswith((b"ing", b"ed")) and _is_verb_form(word)


def has_everyday_word(text: bytes) -> bool:
    return any(_is_word(word) or word in listed("software") for word in text[:256].lower().split())


def has_suffix(text: bytes) -> bool:
    """Whether it ends like a host name or a file name."""
    return _SUFFIX.search(text[-16:]) is not None


def is_place(name: bytes) -> bool:
    return _PLACE.fullmatch(name) is not None


def is_joined_name(word: bytes) -> bool:
    """`jsmith`, `smithj`, `mariak` or `mariaokafor`."""
    word = folded(word)
    if len(word) > 32 or _is_english(word):
        return False
    surnames, given = listed("surnames"), listed("given_names")
    if word[1:] in surnames and (len(word) > 4 or word[1:] in (b"doe", b"lee", b"kim", b"liu")):
        return True
    if len(word) > 5 and (is_common_name(word[:-1]) or (len(word) > 7 and is_common_name(word[2:]))):
        return True
    return any(
        (word[:cut] in given and is_surname(word[cut:])) or (word[cut:] in surnames and is_given(word[:cut]))
        for cut in range(3, len(word) - 2)
    )


def is_full_name(first: bytes, last: bytes) -> bool:
    """Whether two adjacent words are a full name. One that is clearly a name vouches for the other."""
    if is_place(b"%s %s" % (first, last)):
        return False
    if is_given(first) and is_surname(last):
        return not (is_everyday(first) or is_everyday(last)) or is_common_name(first) or is_common_name(last)
    if is_given(first) and is_common_name(first):
        return len(last) > 1 and not is_everyday(last) and last.lower() not in listed("technical")
    if is_common_name(first) and is_given(last) and not is_everyday(last):
        return True
    if first.lower() in listed("given_names") or is_common_name(first):
        return len(last) > 3 and not is_english(last) and first.lower() not in listed("technical")
    return is_common_name(last) and len(first) > 2 and not is_english(first)


@lru_cache(maxsize=8192)
def names_someone(text: bytes) -> bool:
    """Whether the lists of names explain it, as for `jsmith`, `j.doe`, `marek7` and `Odile Varga`."""
    words = _LETTERS.findall(text[:80])
    if not 0 < len(words) < 5 or has_suffix(text) or is_place(text):
        return False
    if len(words) > 1 and is_full_name(words[0], words[-1]):
        return True
    if len(words) == 2 and len(words[0]) == 1 and words[1].lower() in listed("surnames"):
        return True
    return any(
        is_common_name(word)
        or is_joined_name(word)
        or (len(word) > 4 and not is_english(word) and (is_given(word) or is_surname(word) or is_surname(word[1:])))
        for word in words
    )


@lru_cache(maxsize=8192)
def could_be_account(text: bytes) -> bool:
    """Whether it has the form of an account, and is not a word, host, file, class, constant or abbreviation."""
    if len(text) < 3 or not _ACCOUNT.fullmatch(text) or has_suffix(text) or text.lower() in listed("software"):
        return False
    if _CALLED_ACCOUNT.fullmatch(text.lower() if len(text) < 14 else text) or names_someone(text):
        return True
    if _is_english(text.lower()):
        return False
    words = _LETTERS.findall(text)
    if len(words) > 2 or text.count(b".") > 1 or re.fullmatch(rb"[a-f\d]{8,}|[A-Z_-]+\d{0,3}", text):
        return False
    if b"-" in text and any(map(is_english, words)):
        return False
    numbered = re.fullmatch(rb"[A-Za-z]{1,3}\d{5,8}|[a-z]{2,3}\d{3,4}(?<!256)(?<!384)(?<!512)(?<!509)", text)
    return bool(numbered) or any(len(word) > 3 and not is_english(word) for word in words)
