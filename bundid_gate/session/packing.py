"""JSON, compressed to fit into cookies. Only ever applied to what a seal has vouched for."""

import json
import zlib
from typing import Any


def pack(value: object) -> bytes:
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"))
    return zlib.compress(text.encode(), wbits=-15)


def unpack(packed: bytes) -> Any:
    return json.loads(zlib.decompress(packed, wbits=-15))
