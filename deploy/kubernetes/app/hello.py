"""An example app: it greets whoever the gate's token names."""

import os

from starlette.applications import Starlette
from starlette.responses import PlainTextResponse
from starlette.routing import Route

from bundid_gate import InvalidToken, TokenVerifier

verifier = TokenVerifier(os.environ["JWKS_URL"], issuer=os.environ["PUBLIC_URL"])


def greet(request):
    try:
        identity = verifier.verify(request.headers.get("X-BundID-Token"))
    except InvalidToken:
        return PlainTextResponse("Nicht angemeldet", 401)
    name = identity.attributes.get("givenName", "Gast")
    return PlainTextResponse(f"Guten Tag, {name} (Niveau {identity.loa})")


app = Starlette(
    routes=[Route("/healthz", lambda _: PlainTextResponse("ok")), Route("/{path:path}", greet)]
)
