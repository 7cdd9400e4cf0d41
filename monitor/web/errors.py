"""Turns errors into answers that say why, and counts the writes that are refused."""

import logging

import structlog
from aiohttp import web
from aiohttp.http import HttpProcessingError
from aiohttp.typedefs import Handler

from monitor.ledger.database import LedgerError
from monitor.web.access import STATE, refusal
from monitor.web.api.operations import PREFIX, Refused
from probes.parsing import limits
from probes.parsing.problems import InputError

log = structlog.get_logger()


@web.middleware
async def explain_errors(request: web.Request, handler: Handler) -> web.StreamResponse:
    try:
        return await handler(request)
    except Exception as error:
        response = _explained(error)
        if response is None:
            if not request.path.startswith("/api/"):
                raise
            response = _unforeseen(error, request)
    if response.status == 503:
        response.headers["Retry-After"] = "5"
    if request.method == "POST":
        request.app[STATE].intake.stats.refused["http"] += 1
    return response


def _explained(error: Exception) -> web.Response | None:
    match error:
        case InputError():
            return refusal(400, "the request is not accepted", error.problems)
        case Refused():
            return refusal(error.status, str(error), error.problems)
        case web.HTTPRequestEntityTooLarge():
            size = limits.size(limits.MESSAGE_BYTES)
            return refusal(413, f"the body is larger than {size}; send it in parts")
        case web.RequestPayloadError() | HttpProcessingError() | ConnectionResetError():
            return refusal(400, "the body is cut short, or not encoded as its headers say")
        case LedgerError():
            return refusal(503, "the ledger cannot be used just now; send it again later")
    return None


def _unforeseen(error: Exception, request: web.Request) -> web.Response:
    if not isinstance(error, web.HTTPException):
        log.error("a request failed", path=request.path, exc_info=error)
        return refusal(500, "a fault in circuit-sla; its log has more")
    response = refusal(error.status, f"{error.reason.lower()}; see {PREFIX}/openapi.json")
    if "Allow" in error.headers:
        response.headers["Allow"] = error.headers["Allow"]
    return response


def keep_requests_out_of_logs() -> None:
    """aiohttp's traceback for a malformed request quotes the bad line, be it the token's."""
    logging.getLogger("aiohttp.server").addFilter(_without_the_request)


def _without_the_request(record: logging.LogRecord) -> bool:
    error = record.exc_info[1] if record.exc_info else None
    if isinstance(error, HttpProcessingError | web.RequestPayloadError):
        record.msg, record.args = f"a malformed request was refused: {type(error).__name__}", ()
        record.exc_info, record.levelno, record.levelname = None, logging.WARNING, "WARNING"
    return True
