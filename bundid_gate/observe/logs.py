"""The log of `serve`, as readable text or as JSON."""

import json
import logging
import re
import sys
import threading
import traceback
from datetime import UTC, datetime
from typing import Any

from bundid_gate.config.schema import Log

log = logging.getLogger("bundid_gate")


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line: dict[str, Any] = {"time": moment, "level": record.levelname.lower()}
        is_ours = record.name.partition(".")[0] == log.name
        message = record.getMessage() if is_ours else f"{record.name}: {_fixed_words(record)}"
        if record.exc_info and record.exc_info[0]:
            # An exception's own text can quote what was being handled, so it is left out.
            frames = traceback.extract_tb(record.exc_info[2])
            where = " < ".join(f"{frame.filename}:{frame.lineno}" for frame in reversed(frames))
            message += f": {record.exc_info[0].__name__} at {where}"
        if self._as_json:
            return json.dumps(line | getattr(record, "audit", {"message": message}))
        if not message.isprintable():
            message = "".join(sign if sign.isprintable() else " " for sign in message)
        return f"{moment} {line['level']:7} {message}"


def _fixed_words(record: logging.LogRecord) -> str:
    """Libraries quote requests, in a message's arguments or (asyncio) in a repr within it."""
    only_numbers = all(isinstance(argument, int | float) for argument in record.args or ())
    words = record.getMessage() if only_numbers else str(record.msg)
    return re.split(r"""[\n<'"{\[]|\((?!s\))""", words)[0].strip()


def _log_uncaught(fault: Any) -> None:
    log.error("uncaught", exc_info=(fault.exc_type, fault.exc_value, fault.exc_traceback))


def set_up_logging(settings: Log) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings.format == "json"))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    log.setLevel(settings.level.upper())
    logging.getLogger("uvicorn.error").setLevel(logging.WARNING)
    # Python would print these past the formatter.
    logging.captureWarnings(True)
    threading.excepthook = sys.unraisablehook = _log_uncaught
