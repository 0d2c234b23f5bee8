"""The app behind a proxy. It knows only the token."""

import os

from flask import Flask, request
from report import report

from bundid_gate import TokenVerifier

app = Flask(__name__, static_folder=None)
verifier = TokenVerifier(os.environ["JWKS_URL"], issuer="https://antrag.example.de")


@app.route("/", methods=["GET", "POST", "OPTIONS"])
@app.route("/<path:path>", methods=["GET", "POST", "OPTIONS"])
def anything(path=""):
    token = request.headers.get("X-BundID-Token")
    identity = verifier.verify(token) if token else None
    return report(request.method, f"/{path}", request.headers, identity)
