"""Finding the SAML response in whatever someone copied out of a browser."""

import base64
import html
import re
from urllib.parse import unquote

from bundid_gate import text

# A form body, a cURL command, the form's HTML, JSON, a HAR file, or a table of fields.
_FIELD = re.compile(
    r"""SAMLResponse["'\s:=,]+(?:value["'\s:=]+)?((?:(?!RelayState)[\w+/=%\s-]){40,})""", re.ASCII
)


class NotAResponse(ValueError):
    pass


def response_in(data: bytes) -> bytes:
    """The response's XML, as the gate would have received it."""
    try:
        content = text.decode(data).strip()
    except text.NotText as error:
        raise NotAResponse(f"cannot be read: {error}") from None
    if not content:
        raise NotAResponse("is empty")
    # JSON, HTML and the Windows command line each have escapes of their own.
    plain = re.sub(r"\\[rn]|[\\^]", "", html.unescape(content))
    if field := _FIELD.search(plain):
        return _decoded(field[1])
    if content.startswith("<"):
        # The declaration may name the encoding that the file had.
        return re.sub(r"\A<\?xml .*?\?>", "", content, flags=re.S).encode()
    if "SAMLRequest" in content:
        raise NotAResponse("holds a SAMLRequest; copy the post that comes back to the gate")
    return _decoded(plain.strip("\"'"))


def _decoded(value: str) -> bytes:
    letters = "".join(unquote(value).split()).rstrip("=")
    try:
        decoded = base64.b64decode(letters + "=" * (-len(letters) % 4), validate=True)
    except ValueError:
        decoded = b""
    if b"<" not in decoded[:16]:
        raise NotAResponse("is neither XML, nor whole base64 of it, nor a form with a SAMLResponse")
    return decoded
