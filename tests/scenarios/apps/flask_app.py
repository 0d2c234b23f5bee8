from flask import Flask, request
from report import report

from bundid_gate import BundIDWSGIMiddleware

app = Flask(__name__, static_folder=None)
app.wsgi_app = BundIDWSGIMiddleware(app.wsgi_app, config="gate.yaml")


@app.route("/", methods=["GET", "POST", "OPTIONS"])
@app.route("/<path:path>", methods=["GET", "POST", "OPTIONS"])
def anything(path=""):
    return report(request.method, f"/{path}", request.headers, request.environ["bundid"])
