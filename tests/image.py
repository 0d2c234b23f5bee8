"""`make image`: builds deploy/Dockerfile without a Docker engine, and logs in through the image.

Needs root on Debian 12 or later, with mmdebstrap and buildah. Packages come from where this
machine's apt and pip get them. The images are in a temporary folder, and go with it.
"""

import argparse
import ast
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

from packaging.utils import canonicalize_name

from tests.support.browser import Browser
from tests.support.programs import ROOT, eventually, free_port, running
from tests.support.simulator_pages import log_in

EXAMPLE = ROOT / "deploy" / "kubernetes"
PUBLIC_URL = "https://antrag.example.de"
STATE = "/var/lib/bundid-gate"
APT_SETTINGS = ("http", "https", "Check-Date", "Check-Valid-Until")
PIP_SETTINGS = ("index-url", "trusted-host", "proxy", "timeout", "default-timeout")
LIST_PACKAGES = (
    "import importlib.metadata as m\nfor d in m.distributions(): print(d.name, d.version)"
)


def output(*command):
    words = [str(word) for word in command]
    return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def confirm(holds, claim):
    if not holds:
        sys.exit(f"FAILED: {claim}")
    print(f"ok: {claim}", flush=True)


def make_base(archive):
    """This machine's Debian release, with Python."""
    settings = [f"Acquire::{name}" for name in APT_SETTINGS]
    options = output("apt-config", "dump", "--no-empty", *settings).splitlines()
    lists = ("sources.list", "sources.list.d/*.list", "sources.list.d/*.sources")
    sources = [file for pattern in lists for file in sorted(Path("/etc/apt").glob(pattern))]
    output(
        *("mmdebstrap", "--variant=apt", "--include=python3,python3-venv,ca-certificates"),
        *(f"--aptopt={option}" for option in options),
        *(platform.freedesktop_os_release()["VERSION_CODENAME"], archive, *sources),
    )


def pip_secrets(folder):
    """How this machine's pip reaches its packages, as the Dockerfile's two secrets."""
    listed = output(sys.executable, "-m", "pip", "config", "list")
    settings = {
        name: ast.literal_eval(value)
        for section in ("global", "install", ":env:")
        for name, value in re.findall(rf"^{section}\.([\w-]+)=(.*)", listed, re.M)
    }
    kept = [f"{name} = {settings[name]}\n" for name in PIP_SETTINGS if name in settings]
    (folder / "pip.conf").write_text("".join(["[global]\n", *kept]))
    secrets = {"pip-conf": folder / "pip.conf", "pip-ca": settings.get("cert")}
    return [f"--secret=id={name},src={file}" for name, file in secrets.items() if file]


class Image:
    """Runs commands as the image's own user, with the volumes of the examples in deploy/."""

    def __init__(self, folder, base):
        self.folder = folder
        self._buildah = ["buildah", "--root", folder / "storage", "--runroot", folder / "run"]
        empty = self.buildah("from", "scratch")
        self.buildah("add", "--quiet", empty, base, "/")
        self.buildah("commit", "--quiet", "--rm", empty, "localhost/base")
        build = [
            *(*self._buildah, "build", "--pull-never", "--file", ROOT / "deploy" / "Dockerfile"),
            *("--build-arg=BASE_IMAGE=localhost/base", "--tag=localhost/bundid-gate"),
            *(*pip_secrets(folder), ROOT),
        ]
        subprocess.run(build, check=True)
        facts = json.loads(self.buildah("inspect", "--type=image", "localhost/bundid-gate"))
        self.config = facts["OCIv1"]["config"]
        self._container = self.buildah("from", "--pull-never", "localhost/bundid-gate")
        self.uid = int(self.output("id", "-u"))
        for name in ("config", "state", "tmp"):
            (folder / name).mkdir()
            os.chown(folder / name, self.uid, self.uid)

    def buildah(self, *arguments):
        return output(*self._buildah, *arguments)

    def output(self, *command, options=()):
        return self.buildah("run", *options, self._container, "--", *command)

    def as_deployed(self, config="ro"):
        return [
            "--cap-drop=all",
            f"--volume={self.folder / 'config'}:{self.config['WorkingDir']}:{config}",
            f"--volume={self.folder / 'state'}:{STATE}",
            f"--volume={self.folder / 'tmp'}:/tmp",
        ]

    @contextmanager
    def serving(self, port, *command, **environ):
        """On loopback, since the container shares this machine's network."""
        variables = [f"--env={name}={value}" for name, value in environ.items()]
        run = [*self._buildah, "run", *self.as_deployed(), *variables, self._container, "--"]
        log = self.folder / f"{port}.log"
        with running([*run, *command, "--host", "127.0.0.1", "--port", port], port, log) as process:
            try:
                yield
            finally:
                print(log.read_text(), end="")
                process.terminate()
                process.wait(60)


def check_contents(image):
    confirm(image.uid != 0, f"the image runs as user {image.uid}")
    lines = image.output("python3", "-c", LIST_PACKAGES).splitlines()
    installed = {f"{canonicalize_name(name)}=={version}" for name, version in map(str.split, lines)}
    others = sorted(installed - set((ROOT / "requirements.lock").read_text().split()))
    confirm(
        [pin.partition("==")[0] for pin in others] == ["bundid-gate"],
        f"of {len(installed)} packages, the lock file pins all but {', '.join(others)}",
    )


def check_login(image, exits):
    """Keys, simulator, example app and gate all come from the image."""
    gate, config = image.config["Entrypoint"], image.folder / "config"
    names = ("--organization=Stadt Musterhausen", "--online-service-id=BMI-A1234")
    init = ("init", ".", f"--public-url={PUBLIC_URL}", *names)
    image.output(*gate, *init, options=image.as_deployed(config="rw"))
    shutil.copy(EXAMPLE / "sidecar" / "gate.yaml", config)
    shutil.copy(EXAMPLE / "app" / "hello.py", config)
    port, app, simulator = free_port(), free_port(), free_port()
    exits.enter_context(image.serving(simulator, *gate, "simulator", "--key=/tmp/simulator.pem"))
    (config / "idp-metadata.xml").write_bytes(Browser(simulator).get("/idp").body)

    key_set = f"http://127.0.0.1:{port}/_bundid/jwks.json"
    hello = ("uvicorn", "hello:app", "--no-access-log")
    exits.enter_context(image.serving(app, *hello, JWKS_URL=key_set, PUBLIC_URL=PUBLIC_URL))
    changes = {
        "BUNDID_GATE_UPSTREAM": f"http://127.0.0.1:{app}",
        "BUNDID_GATE_METRICS": f"{{host: 127.0.0.1, port: {free_port()}}}",
    }
    exits.enter_context(image.serving(port, *gate, *image.config["Cmd"], **changes))
    browser = Browser(port, PUBLIC_URL)
    eventually(lambda: browser.fetch("/_bundid/readyz").status == 200)
    confirm(browser.fetch("/konto").status == 401, "without a login, the gate refuses")
    for path, way, greeting in (
        ("/konto", "Benutzername", "Guten Tag, Erika (Niveau 1)"),
        ("/antrag", "eID", "Guten Tag, ERIKA (Niveau 4)"),
    ):
        confirm(log_in(browser, path, way).text == greeting, f"{path} by {way}: {greeting}")
    owner = (image.folder / "state" / "store.sqlite3").stat().st_uid
    confirm(owner == image.uid, f"the store was written by user {owner}")


def check_root_file_system(image):
    """`buildah run` has no read-only root, so this looks for writes that one would refuse."""
    find = ("find", "/", "-xdev", "-user", image.uid)
    owned = image.output(*find, options=["--user=0"])
    confirm(owned == STATE, f"outside its volumes, the user owns only {owned}")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.image", description=__doc__)
    parser.add_argument("--base", type=Path, metavar="TAR", help="made if missing, and kept")
    base = parser.parse_args().base
    if os.geteuid() != 0 or not all(map(shutil.which, ("mmdebstrap", "buildah"))):
        sys.exit("needs root, and Debian's packages mmdebstrap and buildah")
    os.environ.update(STORAGE_DRIVER="vfs", BUILDAH_ISOLATION="chroot")
    with tempfile.TemporaryDirectory(prefix="bundid-gate-image-") as name:
        folder = Path(name)
        base = (base or folder / "base.tar").resolve()
        if not base.exists():
            make_base(base)
        image = Image(folder, base)
        check_contents(image)
        with ExitStack() as exits:
            check_login(image, exits)
        check_root_file_system(image)
        print("The gate adds", image.output("du", "-sm", "/opt/bundid-gate").split()[0], "MiB.")


if __name__ == "__main__":
    main()
