"""What a cell, a header or a title says about amounts: their scale, currency and tax."""

import re
from functools import lru_cache
from typing import NamedTuple

from probes.parsing.text import plain

SCALES = {"千": 10**3, "万": 10**4, "百万": 10**6, "thousand": 10**3, "million": 10**6}

_SCALE = re.compile(
    r"(?<![0-9百千万数一二三四五六七八九十])(百万|千|万)(?:円|米?ドル|ユーロ)"
    r"|単位\W{0,3}(?:1 ?)?(百万|千|万)|(?:\bin |\(|^)(thousand|million)s?\b"
    r"|(?:jpy|yen|usd|[¥$]) (thousand|million)"
)
_THOUSANDS = re.compile(r"['¥$]000s?\b|\b000s\b|\bk ?(?:jpy|yen|usd)\b|k円|単位\W{0,3}1,?000 ?円")
_CURRENCY = re.compile(
    r"[¥$€£]|(?<![a-z])(?:jpy|usd|eur|gbp|sgd|hkd|aud|chf|cny|krw|yen)(?![a-z])"
    r"|円(?!滑)|米ドル|(?<![ァ-ン])ドル|ユーロ"
)
_BEFORE_TAX = re.compile(
    r"税抜|税別|外税|税.{0,2}(?:含ま|除)|(?:\bex|excl\w*|before)\W+(?:tax|vat)"
)
_WITH_TAX = re.compile(
    r"税込|内税|税.{0,2}含[むみん](?!ませ)|\b(?:inc|incl\w*|with)\W+(?:tax|vat)|(?:tax|vat)\W+incl"
)
_YEARLY = re.compile(r"年額|[円¥$] ?/ ?年|per (?:year|annum)")


class PriceBasis(NamedTuple):
    """How amounts are to be read. Each part is empty where the text does not say."""

    scale: int = 0
    currency: str = ""  # as it is written
    with_tax: bool | None = None
    yearly: bool = False

    def over(self, other: "PriceBasis") -> "PriceBasis":
        """This basis, with what it leaves unsaid taken from `other`."""
        return PriceBasis(
            self.scale or other.scale,
            self.currency or other.currency,
            other.with_tax if self.with_tax is None else self.with_tax,
            self.yearly or other.yearly,
        )


@lru_cache(maxsize=256)  # a title is asked about once for each amount
def price_basis(text: str) -> PriceBasis:
    word = plain(text[:2000]).lower()
    scale, currencies = _SCALE.search(word), set(_CURRENCY.findall(word))
    times = SCALES[scale[scale.lastindex or 0]] if scale else 1000 * bool(_THOUSANDS.search(word))
    tax = True if _WITH_TAX.search(word) else False if _BEFORE_TAX.search(word) else None
    # Two currencies are a rate of exchange, which says nothing of the amounts.
    currency = currencies.pop() if len(currencies) == 1 else ""
    return PriceBasis(
        times or int(currency in ("円", "¥", "yen", "jpy")),
        currency,
        tax,
        bool(_YEARLY.search(word)),
    )
