from fastapi import FastAPI, Request
from report import report

from bundid_gate import BundIDMiddleware

app = FastAPI()
app.add_middleware(BundIDMiddleware, config="gate.yaml")


@app.api_route("/{path:path}", methods=["GET", "HEAD", "POST", "OPTIONS"])
def anything(request: Request, path: str):
    return report(request.method, f"/{path}", request.headers.items(), request.scope["bundid"])
