"""Money, shares, counts and round-trip times, read exactly."""

import re
from decimal import Decimal
from fractions import Fraction

from probes.parsing import limits
from probes.parsing.price_basis import SCALES
from probes.parsing.text import BadValueError, plain

# The backslash is how CP932 stores the yen sign.
_MARK = r"(?:[¥\\$€£]|us\$|jpy|usd|eur|gbp|sgd|hkd|aud|cad|chf|cny|krw|yen|円|米?ドル|ユーロ)"
# What a sign can stand for; any other mark is a code.
_CURRENCIES = {
    **dict.fromkeys(("¥", "\\"), "JPY|CNY"),
    **dict.fromkeys(("円", "yen"), "JPY"),
    **dict.fromkeys(("$", "ドル"), "..D|ARS|BRL|CLP|COP|MXN"),
    **dict.fromkeys(("us$", "米ドル"), "USD"),
    **dict.fromkeys(("€", "ユーロ"), "EUR"),
    "£": "..P",
}
_MONEY = re.compile(
    rf"(?P<sign>[-+▲△])? ?(?P<before>{_MARK})? ?(?P<late_sign>-)?(?P<number>[0-9][0-9.,' e+-]*?)"
    rf" ?(?P<scale>百万|[万千])? ?(?P<after>{_MARK})?"
)
# Words around an amount that leave it as it is: ￥343,000-, 月額343,000円(税抜), 343,000円/月.
_REMARKS = re.compile(
    r"^(?:月額?|金):? ?|\(?(?:税抜き?|税別|\+ ?税|excl?\.? tax)\)?|\((?:月額?|円)\)"
    r"| ?(?:/ ?|per )(?:月額?|month|mo)\b|(?:(?<=[0-9円])\.?[-ー]|也)(?= ?$| ?\()"
)
_MYRIADS = re.compile(
    r"([0-9]{1,4})万(?:([1-9])千)?(?:([1-9])百)?([0-9],?[0-9]{3}|[0-9]{3})?(?=円?$)"
)
_DECIMAL = re.compile(r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:e[-+]?[0-9]{1,2})?")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([,.' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]+))?")
_COMMA = re.compile(r"[0-9]+,[0-9]+")
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_SIMPLE_RTT = re.compile(r"([0-9]{1,5})(?:\.([0-9]{1,6}))?")
_RTT = re.compile(r"(.*?) ?(ms|msec|ミリ秒|us|μs|s|sec|秒|)")
_NANOSECONDS = {"us": 10**3, "μs": 10**3, "s": 10**9, "sec": 10**9, "秒": 10**9}
_LONGEST = 40


def _number(text: str) -> Decimal | None:
    if _DECIMAL.fullmatch(text):
        return Decimal(format(Decimal(text), "f"))
    if grouped := _GROUPED.fullmatch(text):
        whole = grouped[1].replace(grouped[2], "")
        return Decimal(f"{whole}.{grouped[3]}" if grouped[3] else whole)
    if _COMMA.fullmatch(text):
        return Decimal(text.replace(",", "."))
    return None


def _tidy(text: str) -> str:
    # Width folding would turn the superscript of a footnote into one more digit.
    if len(text) > _LONGEST or any(c.isdigit() and not c.isdecimal() for c in text):
        return ""
    return plain(text).lower()


def parse_amount(text: str, signed: bool = False, *, decimal_comma: bool = False) -> Decimal:
    """An amount of money. `decimal_comma` says that 12,50 is not a mistyped 12,500."""
    word = _tidy(text)
    # With no sign of money, 500- is how some accounting programs write a negative.
    if not re.fullmatch(r"[0-9.,]+-", word):
        word = _REMARKS.sub("", word).strip()
    found = _MONEY.fullmatch(_MYRIADS.sub(_in_digits, word))
    amount = _number(found["number"]) if found else None
    if not found or amount is None or (found["sign"] and found["late_sign"]):
        raise BadValueError(text, "is not an amount", "write one such as 343000 or 1,234.50")
    digits = found["number"]
    if "." in digits and _THOUSANDS_OR_DECIMALS.fullmatch(digits) and not found["scale"]:
        raise BadValueError(
            text,
            "is ambiguous: the point may mark thousands or decimals",
            f"write {digits.replace('.', '')} or {digits}0",
        )
    in_euros = bool({"€", "eur"} & {found["before"], found["after"]})
    if _COMMA.fullmatch(digits) and not _GROUPED.fullmatch(digits):
        if not (decimal_comma or in_euros) or len(digits.partition(",")[2]) > 2:
            raise BadValueError(
                text,
                "is ambiguous: the comma may mark decimals, or be misplaced",
                "write it without a comma, and with a point before any decimals",
            )
    elif re.match(r"0[0-9]{2}$", digits):
        raise BadValueError(
            text, "looks like the tail of an amount split at its comma", "leave the comma out"
        )
    if amount >= 10**15 or len(amount.as_tuple().digits) > 24 or 0 < amount < Decimal("1e-9"):
        raise BadValueError(text, "is out of range", "write at most 15 digits and 9 decimals")
    if found["scale"]:
        amount *= SCALES[found["scale"]]
    if amount == amount.to_integral_value():
        amount = Decimal(int(amount))
    if amount and (found["late_sign"] or found["sign"] not in (None, "+")):
        if not signed:
            raise BadValueError(text, "is negative", "write an amount of 0 or more")
        return -amount
    return amount


def _in_digits(found: re.Match[str]) -> str:
    """Rewrites 34万3千 or 34万3000 as 343000."""
    myriads, thousands, hundreds, rest = (int((n or "0").replace(",", "")) for n in found.groups())
    overlaps = rest and (hundreds or (thousands and rest > 999))
    if overlaps or found[0].endswith("万") or found.string[: found.start()].strip("¥\\ "):
        return found[0]
    return str(myriads * 10_000 + thousands * 1_000 + hundreds * 100 + rest)


def check_currency(text: str, currency: str) -> None:
    """Refuses an amount, or a column's header, that is marked as some other currency."""
    for mark in re.findall(_MARK, plain(text).lower()):
        if not re.fullmatch(_CURRENCIES.get(mark, mark.upper()), currency):
            reason = f"is not in {currency}, the tariff's currency"
            raise BadValueError(text, reason, f"give the amount in {currency}")


def parse_share(text: str) -> Decimal:
    """A discount or a tax rate, as a share of one."""
    word = _tidy(text)
    digits = word.removesuffix("%").strip()
    share = None if _GROUPED.fullmatch(digits.replace(".", "_")) else _number(digits)
    if share is None or len(share.as_tuple().digits) > 24:
        raise BadValueError(text, "is not a share", "write one such as 7% or 0.07")
    if word.endswith("%"):
        share = share.scaleb(-2)
    elif 1 <= share <= 100:
        raise BadValueError(text, "is ambiguous", f"write {share}% or {share.scaleb(-2)}")
    if share > 1:
        raise BadValueError(text, "is more than 100%", "write a share such as 7% or 0.07")
    return Decimal(format(share.normalize(), "f"))


def parse_count(text: str, least: int = 0, most: int = 2**31 - 1) -> int:
    word = _tidy(text)
    number = Decimal(word) if _DECIMAL.fullmatch(word) else None
    if number is None or not least <= number <= most or number != int(number):
        raise BadValueError(text, "is not allowed", f"write a whole number from {least} to {most}")
    return int(number)


def parse_rtt(text: str, probes: int = 1) -> int:
    """Nanoseconds spent by `probes` round trips whose mean, in milliseconds, is `text`."""
    if simple := _SIMPLE_RTT.fullmatch(text):
        return int(simple[1] + (simple[2] or "").ljust(6, "0")) * probes
    found = _RTT.fullmatch(_tidy(text))
    number = _number(found[1]) if found else None
    if not found or number is None:
        raise BadValueError(
            text, "is not a round-trip time", "write milliseconds, such as 9.8; blank is a loss"
        )
    if "," in found[1] and _THOUSANDS_OR_DECIMALS.fullmatch(found[1]):
        raise BadValueError(
            text,
            "is ambiguous: the comma may mark thousands or decimals",
            f"write {found[1].replace(',', '.')} or {found[1].replace(',', '')}",
        )
    nanoseconds = Fraction(number) * _NANOSECONDS.get(found[2], 10**6)
    if nanoseconds > limits.RTT_MS * 10**6:
        raise BadValueError(text, f"is more than {limits.RTT_MS} ms", "write milliseconds")
    return round(nanoseconds * probes)
