"""What the gate changes in the app's answer."""

from collections.abc import Iterable

from bundid_gate.exchange import Header, Pass

PRIVATE = b"private, no-store"


def additions(headers: Iterable[Header], passed: Pass) -> tuple[list[Header], bool]:
    """The headers to add, and whether the answer is an event stream."""
    needs_cache_control, is_event_stream = passed.protected, False
    for name, value in headers:
        name = name.lower()
        if name == b"cache-control":
            needs_cache_control = False
        elif name == b"content-type":
            is_event_stream = value.lower().startswith(b"text/event-stream")
    added = [(b"cache-control", PRIVATE)] if needs_cache_control else []
    if passed.set_cookie:
        added.append((b"set-cookie", passed.set_cookie))
    return added, is_event_stream
