"""What fits in one text message."""

import string

# GSM 03.38. One character outside it changes the whole message to UCS-2.
_BASIC = frozenset(
    string.ascii_letters + string.digits + "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ" + " !\"#¤%&'()*+,-./:;<=>?¡ÄÖÑÜ§¿äöñüà"
)
_DOUBLE = frozenset("^{}\\[~]|€")


def is_gsm(text: str) -> bool:
    return set(text) <= _BASIC | _DOUBLE


def fits_one_segment(text: str) -> bool:
    if is_gsm(text):
        return len(text) + sum(character in _DOUBLE for character in text) <= 160
    return len(text.encode("utf-16-le", "replace")) <= 2 * 70
