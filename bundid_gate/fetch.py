"""Fetching one small document, within limits."""

import ipaddress
import ssl
import time
from pathlib import Path
from urllib.parse import urlsplit

LOOPBACK_NAME = "localhost"


class FetchError(Exception):
    pass


def is_loopback(host: str | None) -> bool:
    try:
        return ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return f".{host}".endswith(f".{LOOPBACK_NAME}")


def is_protected(url: str) -> bool:
    """Whether traffic to the URL is safe from others on the network."""
    parts = urlsplit(url)
    return bool(parts.hostname) and (
        parts.scheme == "https" or (parts.scheme == "http" and is_loopback(parts.hostname))
    )


def fetch(
    url: str,
    *,
    max_bytes: int,
    seconds: float,
    ca_file: Path | str | None = None,
    proxy: str | None = None,
) -> bytes:
    """Follows no redirect, and takes no compressed answer, whose size nothing would bound."""
    import httpx  # Some megabytes that a gate with its metadata in a file never needs.

    deadline = time.monotonic() + seconds
    body = bytearray()
    try:
        with (
            httpx.Client(
                verify=ssl.create_default_context(cafile=ca_file),
                proxy=proxy,
                timeout=seconds,
                trust_env=not is_loopback(urlsplit(url).hostname),
            ) as client,
            client.stream("GET", url, headers={"Accept-Encoding": "identity"}) as response,
        ):
            if response.status_code != 200:
                raise FetchError(f"the server answered {response.status_code}")
            if response.headers.get("Content-Encoding", "identity") != "identity":
                raise FetchError("the answer is compressed, which was not asked for")
            for chunk in response.iter_bytes():
                body += chunk
                if len(body) > max_bytes:
                    raise FetchError(f"the answer is larger than {max_bytes} bytes")
                if time.monotonic() > deadline:
                    raise FetchError(f"the answer took longer than {seconds:g} seconds")
    except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
        raise FetchError(f"{type(error).__name__}: {error}") from None
    return bytes(body)
