"""The ASGI apps that the benchmark runs."""

import asyncio

PAGE = b"x" * 1024
GIGABYTE, PIECE = 2**30, bytes(2**18)
_START = {"type": "http.response.start", "status": 200, "headers": [(b"content-length", b"1024")]}


async def nothing(scope, receive, send):
    await send(_START)
    await send({"type": "http.response.body", "body": PAGE})


def guarded():
    from bundid_gate import BundIDMiddleware  # Here, so that the other apps do not load it.

    async def for_citizens(scope, receive, send):
        await send(_START if scope["bundid"] else _START | {"status": 500})
        await send({"type": "http.response.body", "body": PAGE})

    return BundIDMiddleware(for_citizens, config="gate.yaml")


async def transfers(scope, receive, send):
    """Gives a gigabyte as fast as it can, or takes a body slowly and answers with its length."""
    await send({"type": "http.response.start", "status": 200})
    last = b""
    if not scope["path"].endswith("/gigabyte"):
        last = PAGE
    elif scope["method"] == "GET":
        for _ in range(GIGABYTE // len(PIECE)):
            await send({"type": "http.response.body", "body": PIECE, "more_body": True})
    else:
        length, message = 0, {"more_body": True}
        while message.get("more_body"):
            await asyncio.sleep(0.002 if length else 2)
            message = await receive()
            length += len(message.get("body", b""))
        last = b"%d" % length
    await send({"type": "http.response.body", "body": last})
