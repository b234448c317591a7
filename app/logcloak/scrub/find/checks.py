"""Validators, such as checksums, that a built-in pattern can apply. One that returns bytes also gives the value."""

import binascii
import ipaddress
import re
from collections.abc import Callable
from itertools import cycle

from logcloak.scrub.words import could_be_account, has_suffix, is_english, is_everyday, is_no_account, names_someone

_NIE = str.maketrans("XYZ", "012")
_CARD_BRAND = re.compile(
    r"4\d{15}|(?:5[1-5]|2[2-7])\d{14}|3[47]\d{13}|3(?:0[0-5]|[68]\d)\d{11}|(?:6011|6759|6304|64[4-9]\d|6[25]\d\d|35\d\d)\d{12}"
    r"|(?:4\d|35|5[06-8]|6\d)\d{17}"
)


def _weighted(digits: str, weights: tuple[int, ...] | range) -> int:
    return sum(int(digit) * weight for digit, weight in zip(digits, cycle(weights), strict=False))


def _luhn(digits: str) -> bool:
    return sum(sum(divmod(int(digit) * (1 + place % 2), 10)) for place, digit in enumerate(digits[::-1])) % 10 == 0


def _codice_fiscale(text: str) -> bool:
    odd = (1, 0, 5, 7, 9, 13, 15, 17, 19, 21, 2, 4, 18, 20, 11, 3, 6, 8, 12, 14, 16, 10, 22, 25, 24, 23)
    values = [int(character) if character.isdigit() else ord(character) - 65 for character in text[:15]]
    return chr(65 + (sum(odd[value] for value in values[::2]) + sum(values[1::2])) % 26) == text[-1]


def _verhoeff(digits: str) -> bool:
    """The product is that of the dihedral group of order ten."""
    step, check = (1, 5, 7, 6, 2, 8, 3, 0, 9, 4), 0
    for place, character in enumerate(digits[::-1]):
        digit = int(character)
        for _ in range(place % 8):
            digit = step[digit]
        check = (check + digit if check < 5 else check - digit) % 5 + (5 if (check < 5) != (digit < 5) else 0)
    return check == 0


def _is_phone(digits: str) -> bool:
    import phonenumbers  # 40 ms to load, and most logs have no phone number

    try:
        return phonenumbers.is_possible_number(phonenumbers.parse("+" + digits))
    except phonenumbers.NumberParseException:
        return False


def _address(text: bytes | int) -> bytes:
    try:
        address = ipaddress.IPv4Address(text) if isinstance(text, int) else ipaddress.ip_address(text.decode())
    except ValueError:
        return b""
    return str(address).encode()


def _may_be_account(word: bytes) -> bool:
    """A loose test for an account, for places where little else can appear."""
    return could_be_account(word) or not (is_no_account(word) or has_suffix(word) or re.match(rb"\d|[A-Z]{1,4}$", word))


def _compact(check: Callable[[str], bool]) -> Callable[[bytes], bool]:
    return lambda value: check(value.translate(None, b" .+-").decode())


_CHECK_DIGITS: dict[str, Callable[[str], bool]] = {
    "card": lambda text: _CARD_BRAND.fullmatch(text) is not None and _luhn(text),
    "iban": lambda text: int("".join(str(int(character, 36)) for character in text[4:] + text[:4])) % 97 == 1,
    "phone": _is_phone,
    "cpf": lambda text: all(_weighted(text[:n], range(n + 1, 1, -1)) * 10 % 11 % 10 == int(text[n]) for n in (9, 10)),
    "dni": lambda text: "TRWAGMYFPDXBNJZSQVHLCKE"[int(text[:-1].translate(_NIE)) % 23] == text[-1],
    "chinese_id": lambda text: "10X98765432"[_weighted(text[:17], (7, 9, 10, 5, 8, 4, 2, 1, 6, 3)) % 11] == text[-1],
    "personnummer": lambda text: _luhn(text[-10:]),
    "hetu": lambda text: "0123456789ABCDEFHJKLMNPRSTUVWXY"[int(text[:6] + text[-4:-1]) % 31] == text[-1],
    "nhs": lambda text: _weighted(text, range(10, 0, -1)) % 11 == 0,
    "aadhaar": _verhoeff,
    "nir": lambda text: 97 - int(text[:13]) % 97 == int(text[13:]),
    "codice_fiscale": _codice_fiscale,
}


def _is_random_base64(value: bytes) -> bool:
    """Not text in base64, which is decoded and searched, and not hex, a name in camel case or a path."""
    digits = value.rstrip(b"=")
    is_padded = digits != value
    # OpenSSH wraps at 70.
    if (len(value) % 4 and len(value) != 70) or not re.search(rb"[A-Z]", digits[1:]):
        return False
    if not is_padded and (digits.isupper() or not re.search(rb"[G-Zg-z]", digits)):
        return False
    if all(32 <= byte < 127 or byte in b"\t\r\n" for byte in binascii.a2b_base64(value + b"==")):
        return False
    in_words = sum(map(len, re.findall(rb"[A-Z][a-z]{2,}|[a-z]{4,}", digits)))
    return is_padded or in_words * 4 < len(digits) * 3


CHECKS: dict[str, Callable[[bytes], bool | bytes]] = {
    **{name: _compact(check) for name, check in _CHECK_DIGITS.items()},
    "account": lambda value: could_be_account(value.partition(b" ")[0]),
    "no_word": lambda value: _may_be_account(value.partition(b" ")[0]),
    "no_word_first": lambda value: not is_english(value.partition(b" ")[0]),
    # After an at sign, a dotted word is more often a decorator.
    "handle": lambda value: (b"." not in value or names_someone(value)) and could_be_account(value),
    "domain_account": lambda value: not is_everyday(value.rpartition(b"\\")[2]),
    "not_english": lambda value: not is_english(value),
    "no_time": lambda value: not re.match(rb"1\d{9}$|20\d\d[01]\d[0-3]\d", value),
    "mixed_case": lambda value: bool(re.search(rb"[G-Z]", value) and re.search(rb"[g-z]", value)),
    "random_base64": _is_random_base64,
    "ipv4": lambda value: _address(b".".join(b"%d" % int(octet) for octet in re.findall(rb"\d{1,3}", value))),
    "ipv4_decimal": lambda value: _address(int(value)),
    "ipv4_hex": lambda value: _address(int(value, 16)),
    "ipv6_dashed": lambda value: _address(value.replace(b"-", b":")),
    "ipv6_nibbles": lambda value: _address(b":".join(re.findall(b"....", value[::-2]))),
}
