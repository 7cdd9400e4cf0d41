"""HTML: the templates' vocabulary, which the pages share, and the self-contained report."""

from base64 import b64encode
from datetime import datetime
from functools import cache
from hashlib import sha256
from importlib.resources import files
from zoneinfo import ZoneInfo

from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined

from monitor.i18n import CAUSES, Language, Text, format_decimal
from monitor.reports import charts, display
from monitor.reports.beside_the_total import members_down_in, rights_in
from monitor.reports.report import Report, is_eventful, totals_by_carrier, totals_by_currency

# Beyond this, a contract to which nothing happened gets its row and no page of its own.
EVERY_PAGE_UP_TO = 200


@cache
def stylesheet() -> str:
    return (files(__package__) / "templates" / "report.css").read_text(encoding="utf-8")


@cache
def templates(language: Language, package: str = "monitor.reports") -> Environment:
    """Loads a package's templates and the report's parts. A Text prints in the language given."""

    def printed(value: object) -> object:
        if isinstance(value, Text):
            return value[language]
        if isinstance(value, datetime):
            return f"{value:%Y-%m-%d %H:%M:%S}"
        return "—" if value is None else value

    def translated(en: str, ja: str, **values: object) -> str:
        return Text(en, ja)[language].format(**{k: printed(v) for k, v in values.items()})

    environment = Environment(
        loader=ChoiceLoader([PackageLoader(package), PackageLoader("monitor.reports")]),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=printed,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.globals.update(
        t=translated,
        language=language,
        CAUSES=CAUSES,
        STATES=display.STATES,
        charts=charts,
        totals_by_carrier=totals_by_carrier,
        totals_by_currency=totals_by_currency,
    )
    environment.filters.update(
        amount=lambda value: None if value is None else display.figure(value),
        money=display.money,
        unit=display.unit,
        signed=lambda value: f"{value:+,}".replace("-", "−") if value else "±0",
        local=lambda instant, zone: instant.astimezone(ZoneInfo(str(zone))),
        plain=format_decimal,
        month_name=display.month_name,
        percentage=display.percentage,
        availability=display.availability,
        in_doubt=display.in_doubt,
        doubt=display.doubt,
        round_trip=display.round_trip,
        loss=display.loss,
        lasting=display.length,
        last_day=display.last_day,
        standing=display.standing,
        sources=display.sources,
        rights=rights_in,
        members_down=members_down_in,
    )
    return environment


def self_contained(package: str, name: str, language: Language, /, **values: object) -> str:
    """Renders the template NAME.html as a file that carries its style and may load nothing."""
    style = stylesheet()
    if package != __package__:
        style += (files(package) / "templates" / f"{name}.css").read_text(encoding="utf-8")
    digest = b64encode(sha256(style.encode()).digest()).decode()
    template = templates(language, package).get_template(f"{name}.html")
    return template.render(style=style, style_digest=digest, **values)


def as_html(report: Report) -> bytes:
    few = len(report.statements) <= EVERY_PAGE_UP_TO
    ordered = sorted(report.statements, key=lambda each: (each.carrier.en, each.contract))
    if report.addressee and len(ordered) > 1:
        detailed = [each for each in ordered if each.total]
    else:
        detailed = [each for each in ordered if few or is_eventful(each)]
    anchors = {each.contract: f"#s{number}" for number, each in enumerate(detailed, 1)}
    return self_contained(
        __package__,
        "report",
        report.language,
        report=report,
        statements=ordered,
        detailed=detailed,
        link_to=lambda statement: anchors.get(statement.contract),
    ).encode()
