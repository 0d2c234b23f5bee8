"""The Dockerfile and the Compose example as files. `make image` builds and runs the image."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from urllib.parse import urlsplit

import yaml

from tests.deploy.pod import DOCKERFILE, IMAGE_ENV, IMAGE_FOLDER
from tests.support.programs import ROOT, free_port, program

DEPLOY = ROOT / "deploy"
SERVICES = yaml.safe_load((DEPLOY / "compose" / "compose.yaml").read_text())["services"]
(PORT,) = re.findall(r'^CMD .*"--port", "(\d+)"', DOCKERFILE, re.M)


def test_hadolint_finds_nothing():
    command = [program("hadolint"), "--failure-threshold=style", DEPLOY / "Dockerfile"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def test_the_examples_name_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    sidecar = yaml.safe_load((DEPLOY / "kubernetes/sidecar/kustomization.yaml").read_text())
    assert [image["newTag"] for image in sidecar["images"]] == [version]
    assert SERVICES["gate"]["image"] == f"bundid-gate:{version}"


def test_the_compose_example_loads_and_fits_its_services(service):
    shutil.copy(DEPLOY / "compose" / "gate" / "gate.yaml", service.file)
    config = service.config()
    assert not config.warnings
    upstream, shutdown = urlsplit(config.settings.upstream), config.settings.shutdown
    assert SERVICES[upstream.hostname]["expose"] == [str(upstream.port)]
    grace = int(SERVICES["gate"]["stop_grace_period"].removesuffix("s"))
    assert grace > shutdown.delay + shutdown.drain


def test_compose_publishes_only_the_gate_and_mounts_what_the_image_expects():
    published = {name: item["ports"] for name, item in SERVICES.items() if "ports" in item}
    assert published == {"gate": [f"127.0.0.1:8080:{PORT}"]}
    assert SERVICES["gate"]["read_only"] is True
    assert SERVICES["gate"]["volumes"] == [
        f"./gate:{IMAGE_FOLDER}:ro",
        f"state:{IMAGE_ENV['BUNDID_GATE_STATE_DIR']}",
    ]


def test_the_health_check_tells_whether_the_gate_is_ready(start):
    def check(port):
        _, _, *arguments = SERVICES["gate"]["healthcheck"]["test"]
        command = [sys.executable, *(word.replace(PORT, str(port)) for word in arguments)]
        return subprocess.run(command, env={"PATH": os.environ["PATH"]}).returncode

    assert check(start().port) == 0
    assert check(free_port()) == 1
