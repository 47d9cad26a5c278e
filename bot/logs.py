"""Logging that holds no answers, names, chat ids or tokens."""

import logging
import re
import time
import traceback
from types import TracebackType
from typing import Any

TOKEN = re.compile(r"\d{3,}(?::|%3A)[\w-]{20,}")

# These quote messages, addresses or URLs with passwords, at levels that an operator might turn on.
SILENCED = ("telegram", "apprise", "httpx", "urllib3", "uvicorn.access", "multipart", "python_multipart", "pypdf")


class CarefulFormatter(logging.Formatter):
    converter = staticmethod(time.gmtime)

    def format(self, record: logging.LogRecord) -> str:
        if record.name.partition(".")[0] == "asyncio":
            # The event loop prints the task, with its arguments and its exception's text.
            record.msg, record.args = record.getMessage().partition("\n")[0].partition("(")[0], None
        record.exc_text = None
        return TOKEN.sub("[token]", super().format(record))

    def formatException(self, ei: tuple[Any, BaseException | None, TracebackType | None]) -> str:
        """Where it happened and its type. An exception's own text can quote anything."""
        parts: list[str] = []
        error = ei[1]
        while error is not None and len(parts) < 5:
            parts.append("".join(traceback.format_tb(error.__traceback__)) + type(error).__qualname__)
            error = error.__cause__ or (None if error.__suppress_context__ else error.__context__)
        return "\nwhich led to\n".join(reversed(parts))


def set_up_logging(level: str) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(CarefulFormatter("%(asctime)s %(levelname)s %(message)s", "%Y-%m-%dT%H:%M:%SZ"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("bot").setLevel(level)
    for name in SILENCED:
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
