"""Reads a DisplayString. Devices store what was typed, in any encoding, and cut it at any byte."""

import codecs

from probes.snmp.ber import Value

_ENCODINGS = ("utf-8", "cp932", "euc_jis_2004", "latin-1")  # the third is EUC-JP with ① and ㈱
_SHORTEST_CUT = 16  # bytes; no device has less room than this
# How unlikely each thing is in a description. The reading with the lowest sum is taken.
_ACCENT, _NARROW_KANA, _CUT, _SIGN, _RARE, _UNREADABLE = 10, 12, 15, 20, 30, 100


def text(value: Value) -> str:
    """The value as text, without the NUL that some agents end it with or anything unprintable."""
    if not isinstance(value, bytes):
        return ""
    raw = value.partition(b"\0")[0]
    try:
        decoded = raw.decode()
    except UnicodeDecodeError:
        _, decoded = min((_read(raw, each) for each in _ENCODINGS), key=lambda pair: pair[0])
    return _printable(decoded)


def spellings(value: Value) -> set[str]:
    """Every text that the value could be, so that a name is found even if `text` guesses wrong."""
    found = {text(value)}
    if isinstance(value, bytes) and not value.isascii():
        raw = value.partition(b"\0")[0]
        found |= {_printable(_read(raw, encoding)[1]) for encoding in _ENCODINGS}
    return found


def _printable(decoded: str) -> str:
    if not decoded.isprintable():
        decoded = "".join(letter if letter.isprintable() else " " for letter in decoded)
    return decoded.strip()


def _read(raw: bytes, encoding: str) -> tuple[int, str]:
    """How unlikely it is that `raw` has this encoding, and its text without a cut last letter."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    decoded = decoder.decode(raw)
    cut, _ = decoder.getstate()
    if encoding == "utf-8":  # other text is seldom well-formed UTF-8 by chance
        return decoded.count("\ufffd") * _UNREADABLE + (_CUT if cut else 0), decoded
    cost = sum(_cost(decoded, at) for at, letter in enumerate(decoded) if not letter.isascii())
    if cut:
        cost += _CUT if len(raw) >= _SHORTEST_CUT else _UNREADABLE
    return cost, decoded


def _cost(decoded: str, at: int) -> int:
    letter = decoded[at]
    if letter == "\ufffd" or not (letter.isprintable() or letter in "\xa0\u3000"):
        return _UNREADABLE
    if letter <= "\xff":
        in_word = any(c.isascii() and c.isalpha() for c in decoded[max(at - 1, 0) : at + 2])
        return _ACCENT if letter.isalpha() and in_word else _SIGN
    if "｡" <= letter <= "ﾟ":
        alone_at_the_end = at == len(decoded) - 1 and decoded[at - 1 : at].isascii()
        return _SIGN if alone_at_the_end else _NARROW_KANA
    # Rows 1 to 5 of JIS X 0208 hold signs and kana, and rows 16 to 47 the common kanji.
    row = letter.encode("euc_jp", "replace")[0] - 0xA0
    return 0 if 1 <= row <= 5 or 16 <= row <= 47 else _RARE
