"""Choosing a language by Accept-Language."""

import re
from collections.abc import Sequence

from bundid_gate.exchange import Request

_WISH = re.compile(r"\s*([a-z]+)[\w-]*\s*(?:;\s*q\s*=\s*(\d(?:\.\d*)?))?\s*")
_LONGEST_HEADER = 256


def preferred(request: Request, offered: Sequence[str]) -> str:
    """The first of those offered is the default."""
    best, best_weight = offered[0], 0.0
    for part in request.header(b"accept-language")[:_LONGEST_HEADER].lower().split(","):
        wish = _WISH.fullmatch(part)
        if wish and wish[1] in offered and (weight := float(wish[2] or 1)) > best_weight:
            best, best_weight = wish[1], weight
    return best
