"""The service's log: one JSON object a line, or plain text for a terminal.

A record names its job through `extra={"job_id": ...}`; any other extra becomes a field too.
"""

import json
import logging
import os
import sys
from datetime import UTC, datetime

from simwright import settings

OWN_LOGGERS = ("simwright", "simwright_app", "simwright_worker")
_STANDARD = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message"}


class JsonFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **{name: value for name, value in vars(record).items() if name not in _STANDARD},
        }
        if record.exc_info and record.exc_info[0]:
            entry["traceback"] = self.formatException(record.exc_info)
        return json.dumps(entry, default=str)


def configure_logging() -> None:
    style = os.environ.get(settings.LOG_FORMAT) or ("text" if sys.stderr.isatty() else "json")
    if style not in ("json", "text"):
        raise settings.SettingsError(f"{settings.LOG_FORMAT} must be json or text")
    handler = logging.StreamHandler()
    text = logging.Formatter("%(asctime)s %(levelname)s %(name)s: %(message)s")
    handler.setFormatter(JsonFormatter() if style == "json" else text)
    logging.basicConfig(level=logging.WARNING, handlers=[handler])
    for name in OWN_LOGGERS:
        logging.getLogger(name).setLevel(logging.INFO)
