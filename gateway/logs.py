"""Structured logs, on standard error."""

import logging
import sys

import stamina
import structlog
from structlog.typing import Processor


def configure_logs(level: str, format: str | None) -> None:
    as_text = format == "text" or (format is None and sys.stderr.isatty())
    renderer: Processor = (
        structlog.dev.ConsoleRenderer(
            colors=sys.stderr.isatty(), exception_formatter=structlog.dev.plain_traceback
        )
        if as_text
        else structlog.processors.JSONRenderer()
    )
    enrich: list[Processor] = [
        structlog.contextvars.merge_contextvars,
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        # As plain text: richer tracebacks show local variables, and those hold secrets.
        structlog.processors.format_exc_info,
    ]
    structlog.configure(
        processors=[*enrich, renderer],
        wrapper_class=structlog.make_filtering_bound_logger(level),
        logger_factory=structlog.PrintLoggerFactory(sys.stderr),
    )
    handler = logging.StreamHandler()
    handler.setFormatter(
        structlog.stdlib.ProcessorFormatter(
            foreign_pre_chain=enrich,
            processors=[structlog.stdlib.ProcessorFormatter.remove_processors_meta, renderer],
        )
    )
    # Libraries stay at warnings: below that they log addresses and headers.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    # An outage is logged once, and not for each retry.
    stamina.instrumentation.set_on_retry_hooks([])
