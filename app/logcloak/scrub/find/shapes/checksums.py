"""Check digits, which tell a card, an IBAN or a national id from any other number. Each takes the compact form."""

from itertools import cycle


def _weighted(digits: str, weights: tuple[int, ...] | range) -> int:
    return sum(int(digit) * weight for digit, weight in zip(digits, cycle(weights), strict=False))


def luhn(digits: str) -> bool:
    return sum(sum(divmod(int(digit) * (1 + place % 2), 10)) for place, digit in enumerate(digits[::-1])) % 10 == 0


def iban(text: str) -> bool:
    return int("".join(str(int(character, 36)) for character in text[4:] + text[:4])) % 97 == 1


def brazilian_cpf(digits: str) -> bool:
    return all(_weighted(digits[:n], range(n + 1, 1, -1)) * 10 % 11 % 10 == int(digits[n]) for n in (9, 10))


def spanish_dni(text: str) -> bool:
    return "TRWAGMYFPDXBNJZSQVHLCKE"[int(text[:-1].translate(str.maketrans("XYZ", "012"))) % 23] == text[-1]


def chinese_resident(text: str) -> bool:
    return "10X98765432"[_weighted(text[:17], (7, 9, 10, 5, 8, 4, 2, 1, 6, 3)) % 11] == text[-1]


def british_nhs(digits: str) -> bool:
    return _weighted(digits, range(10, 0, -1)) % 11 == 0


def french_nir(digits: str) -> bool:
    return 97 - int(digits[:13]) % 97 == int(digits[13:])


def finnish_hetu(text: str) -> bool:
    return "0123456789ABCDEFHJKLMNPRSTUVWXY"[int(text[:6] + text[-4:-1]) % 31] == text[-1]


def italian_fiscal_code(text: str) -> bool:
    odd = (1, 0, 5, 7, 9, 13, 15, 17, 19, 21, 2, 4, 18, 20, 11, 3, 6, 8, 12, 14, 16, 10, 22, 25, 24, 23)
    values = [int(character) if character.isdigit() else ord(character) - 65 for character in text[:15]]
    return chr(65 + (sum(odd[value] for value in values[::2]) + sum(values[1::2])) % 26) == text[-1]


def verhoeff(digits: str) -> bool:
    """India's Aadhaar. The product is that of the dihedral group of order ten."""
    step, check = (1, 5, 7, 6, 2, 8, 3, 0, 9, 4), 0
    for place, character in enumerate(digits[::-1]):
        digit = int(character)
        for _ in range(place % 8):
            digit = step[digit]
        check = (check + digit if check < 5 else check - digit) % 5 + (5 if (check < 5) != (digit < 5) else 0)
    return check == 0
