"""Logs go to stderr: readable on a terminal, and one JSON object a line anywhere else."""

import logging
import sys
from contextlib import suppress

import structlog
from structlog.typing import Processor


class _Stderr:
    def _write(self, line: str) -> None:
        # The log may be on the disk that is full, and that must not stop whoever reports it.
        with suppress(OSError):
            print(line, file=sys.stderr, flush=True)

    debug = info = warning = error = exception = critical = _write


def configure_logs(level: int = logging.INFO) -> None:
    # Plain tracebacks: structlog's own print local variables, such as communities and keys.
    shared: list[Processor] = [
        structlog.stdlib.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
    ]
    render: Processor = structlog.processors.JSONRenderer(ensure_ascii=False)
    if sys.stderr.isatty():
        render = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
    structlog.configure(
        processors=[*shared, render],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=lambda *_: _Stderr(),
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(processor=render, foreign_pre_chain=shared)
    )
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    # These warn of what we handle and report ourselves: a late job, a broker that is away.
    logging.getLogger("apscheduler").setLevel(logging.ERROR)
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)
