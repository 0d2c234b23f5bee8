"""One line for each login, step-up, refusal and logout."""

import json
import logging
import re
import secrets

log = logging.getLogger("bundid_gate.audit")

# Without the letters and digits that are mistaken for each other over the phone.
_ALPHABET = "ABCDEFGHJKLMNPQRSTUVWXYZ23456789"


def audit(event: str, reason: str, *, routine: bool = True, **fields: object) -> str:
    """Returns the request ID, which an error page shows as its reference."""
    letters = "".join(_ALPHABET[byte % len(_ALPHABET)] for byte in secrets.token_bytes(12))
    request_id = f"{letters[:4]}-{letters[4:8]}-{letters[8:]}"
    stated: dict[str, object] = {"reason": str(reason), "request_id": request_id}
    stated |= {name: value for name, value in fields.items() if value}
    log.log(
        logging.INFO if routine else logging.WARNING,
        "%s %s",
        event,
        " ".join(f"{name}={_quoted(value)}" for name, value in stated.items()),
        extra={"audit": {"event": event} | stated},
    )
    return request_id


def _quoted(value: object) -> str:
    text = str(value)
    return text if re.fullmatch(r"[\w/*().:-]+", text) else json.dumps(text, ensure_ascii=False)
