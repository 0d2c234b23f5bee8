from pathlib import Path

import pytest

from tests.support.command import run

EXAMPLE = Path(__file__).with_name("example.yaml").read_text(encoding="utf-8")


@pytest.fixture
def example(service):
    """The service, with a gate.yaml as a person writes it."""
    service.file.write_text(EXAMPLE, encoding="utf-8")
    return service


@pytest.fixture
def check(example):
    """Runs `check` after replacing each old text in gate.yaml by its new one."""

    def edited(changes=(), *options, env=None):
        content = EXAMPLE
        for old, new in dict(changes).items():
            assert old in content
            content = content.replace(old, new, 1) if old else content + new + "\n"
        example.file.write_text(content, encoding="utf-8")
        return run(example.folder, "check", *options, env=env)

    return edited
