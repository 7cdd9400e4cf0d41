"""A package as one HTML file that loads nothing, or as a PDF."""

import logging
from datetime import date, timedelta

from monitor.claims.package import Package
from monitor.i18n import Language, Text
from monitor.reports.markup import self_contained
from monitor.runtime.failures import Failure

FORMATS = ("html", "pdf")


def render(package: Package, form: str, language: Language) -> bytes:
    html = self_contained(
        "monitor.claims",
        "package",
        language,
        package=package,
        in_words=_in_words,
        one_day=timedelta(days=1),
    )
    return html.encode() if form == "html" else _as_pdf(html)


def _in_words(day: date) -> Text:
    return Text(f"{day.day} {day:%B %Y}", f"{day.year}年{day.month}月{day.day}日")


def _as_pdf(html: str) -> bytes:
    try:
        from weasyprint import HTML
        from weasyprint.urls import URLFetcher
    except (ImportError, OSError):  # OSError: it is installed, and Pango is not
        raise Failure(
            "a PDF needs the pdf extra and Pango: run `pip install '.[pdf]'` in the source folder, "
            "and on Debian install libpangoft2-1.0-0; or write HTML and print it from a browser"
        ) from None
    # It warns of each style that is meant for browsers only.
    logging.getLogger("weasyprint").setLevel(logging.ERROR)
    document = HTML(string=html, url_fetcher=URLFetcher(allowed_protocols=())).render()
    pdf: bytes = document.write_pdf()
    # WeasyPrint draws an empty box for a letter that no font has, and reports success.
    if missing := sorted({code for font in document.fonts.values() for code in font.missing}):
        raise Failure(
            f"no installed font has the letters {''.join(map(chr, missing[:10]))}; for Japanese, "
            "install one such as Debian's fonts-noto-cjk, or write HTML and print it from a browser"
        )
    return pdf
