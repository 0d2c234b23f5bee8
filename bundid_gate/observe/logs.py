"""The log of `serve`, as readable text or as JSON."""

import json
import logging
import traceback
from datetime import UTC, datetime
from typing import Any

from bundid_gate.config.schema import Log


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json

    def format(self, record: logging.LogRecord) -> str:
        moment = datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")
        line: dict[str, Any] = {"time": moment, "level": record.levelname.lower()}
        message = " ".join(record.getMessage().splitlines())
        if record.exc_info and record.exc_info[0]:
            # An exception's own text can quote what was being handled, so it is left out.
            frames = traceback.extract_tb(record.exc_info[2])
            where = " < ".join(f"{frame.filename}:{frame.lineno}" for frame in reversed(frames))
            message += f": {record.exc_info[0].__name__} at {where}"
        if self._as_json:
            return json.dumps(line | getattr(record, "audit", {"message": message}))
        return f"{moment} {line['level']:7} {message}"


def set_up_logging(settings: Log) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(settings.format == "json"))
    # Below warning, libraries log URLs with their query strings.
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("bundid_gate").setLevel(settings.level.upper())
    logging.getLogger("uvicorn.error").setLevel(logging.WARNING)
