"""Decodes a file's bytes, by a mark in the file or else by the one encoding that makes sense."""

import codecs
import re

from probes.parsing.options import ReadOptions
from probes.parsing.problems import InputError
from probes.parsing.text import quote

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an old .xls or a password-protected workbook",
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"PK\x03\x04": "a zip archive or a workbook",
}
# What people call Shift JIS is nearly always Microsoft's larger set.
_WIDER = {"shift_jis": "cp932", "windows-31j": "cp932"}
_NOT_ASCII = re.compile(r"[^\x00-\x7f]")
_WESTERN = frozenset("‘’“”„–—…€£¥°µ·«»®©™¿¡ºª§±²³½•\xa0") | set(map(chr, range(0xC0, 0x100)))
_SURELY_JAPANESE = re.compile(
    "[ぁ-んァ-ヶ]{2}|回線|障害|契約|日時|復旧|原因|料金|工事|東京|大阪|本社|支店|題名|[0-9][円年]"
)
# EUC-JP read as CP932 gives half-width kana in orders that no word has.
_NEVER_JAPANESE = re.compile(
    "[\x80-\x9f\uf8f0-\uf8f3]|(?<![ｶ-ﾄﾊ-ﾎｳ])ﾞ|(?<![ﾊ-ﾎ])ﾟ|(?<![ｷｼﾁﾆﾋﾐﾘﾃﾌﾞﾟ])[ｬｭｮ]|(?<![ﾌﾃﾄｳｸﾂﾞ])[ｧｨｩｫ]"
)
_SAMPLE = 20_000
ADVICE = "pass --encoding (such as cp932, euc-jp or cp1252), or save the file as UTF-8"


def decode(data: bytes, name: str, options: ReadOptions, advice: str = ADVICE) -> str:
    """The text, with every line ending in a line feed."""
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise InputError.of(name, f"the file is {kind}", "save it as text, or a table as xlsx")
    stated = _stated(options.encoding, name, advice) if options.encoding else None
    encoding = _marked(data) or stated or _guess(data, name, options, advice)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(error, name, encoding, advice) from None
    except (ValueError, LookupError):
        raise InputError.of(name, f"the file is not {encoding} text", advice) from None
    text = text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")
    if text.startswith("```"):  # copied from a page with its code fence; lines keep their numbers
        text = "\n" + text.partition("\n")[2].rstrip().removesuffix("```")
    return text


def _stated(encoding: str, name: str, advice: str) -> str:
    try:
        codec = _WIDER.get(encoding.lower()) or codecs.lookup(encoding).name
    except (LookupError, ValueError):
        raise InputError.of(name, f"{quote(encoding)} is not a known encoding", advice) from None
    return _WIDER.get(codec, codec)


def _marked(data: bytes) -> str | None:
    """The encoding that the bytes themselves prove, if any.

    It outranks --encoding, which one command applies to all its files.
    """
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) // 10, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    if data.isascii():
        return "iso2022_jp_ext" if b"\x1b$B" in data else "ascii"
    if re.search(rb"[\xe2-\xef][\x80-\xbf]{2}", data) and _try_decode(data, "utf-8"):
        return "utf-8"
    return None


def _try_decode(data: bytes, encoding: str) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError:
        return ""


def _guess(data: bytes, name: str, options: ReadOptions, advice: str) -> str:
    try:
        data.decode("utf-8")
    except UnicodeDecodeError as error:
        refusal = _undecodable(error, name, "UTF-8", advice)
    else:
        return "utf-8"
    # Only the lines that differ between encodings are weighed.
    sample = b""
    position = 0
    high = re.compile(rb"[\x80-\xff][^\r\n,]{0,2000}")
    while len(sample) < _SAMPLE and (found := high.search(data, position)):
        sample += data[max(position, found.start() - 1) : found.end()] + b"\n"
        position = found.end()
    as_utf8 = _NOT_ASCII.findall(sample.decode("utf-8", "replace"))
    if as_utf8.count("\ufffd") * 3 <= len(as_utf8):
        raise refusal  # UTF-8 with a stray byte
    euc = "euc_jp" if _try_decode(data, "euc_jp") else "euc_jis_2004"  # which has ① and ㈱
    decoded = {
        encoding: sample.decode(encoding, "ignore")
        for encoding in ("cp932", euc, "cp1252")
        if _try_decode(data, encoding)
    }
    sensible = [
        encoding
        for encoding, text in decoded.items()
        if (_is_western(text) if encoding == "cp1252" else _is_japanese(text))
    ]
    certain = [each for each in decoded if _names_a_circuit(decoded[each], options)] or [
        each for each in sensible if _SURELY_JAPANESE.search(decoded[each])
    ]
    if len(certain) == 1:
        return certain[0]
    if len(sensible) != 1:
        raise refusal
    example = quote(decoded[sensible[0]].split("\n")[0].strip(",;\t"))
    options.note(
        name,
        f"the file is not UTF-8; its encoding was taken to be {sensible[0]}, giving {example}",
        f"if that is wrong, {advice}",
    )
    return sensible[0]


def _names_a_circuit(text: str, options: ReadOptions) -> bool:
    words = (word for word in re.split(r'[\n,;\t"]', text) if not word.isascii())
    return any(options.directory.resolve(word) in options.directory for word in words)


def _is_western(text: str) -> bool:
    letters = set(_NOT_ASCII.findall(text))
    return letters <= _WESTERN and not re.search(r"[^\x00-\x7f]{4}", text)


def _is_japanese(text: str) -> bool:
    letters = _NOT_ASCII.findall(text)
    if _NEVER_JAPANESE.search(text):
        return False
    if _SURELY_JAPANESE.search(text):
        return sum(map(_is_rare, letters)) * 4 <= len(letters)
    # An accent or a curly quote in a Western word reads as a lone kanji that ate the next letter.
    lone = re.findall(r"(?<=[A-Za-z])[^\x00-\x7f](?![^\x00-\x7f])|[^\x00-\x7f](?=[a-z])", text)
    return (sum(map(_is_rare, letters)) + len(lone)) * 5 <= len(letters)


def _is_rare(letter: str) -> bool:
    """Whether a letter is outside the kana, signs and first level of kanji of JIS X 0208."""
    code = letter.encode("cp932", "ignore")
    if len(code) == 1:
        return not "ｦ" <= letter <= "ﾟ"
    return not (b"\x81\x40" <= code <= b"\x83\x96" or b"\x87\x40" <= code <= b"\x98\x72")


def _undecodable(error: UnicodeDecodeError, name: str, encoding: str, advice: str) -> InputError:
    before = error.object[: error.start]
    line = max(before.count(b"\n"), before.count(b"\r")) + 1
    return InputError.of(
        f"{name}:{line}",
        f"the encoding is unclear: byte 0x{error.object[error.start]:02x} is not "
        f"{encoding.removesuffix('-sig')}",
        advice,
    )
