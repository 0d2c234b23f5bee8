"""Keeps the targets working between runs of `make fuzz`. Needs no atheris."""

import pytest

from tests.fuzz.target import Subject
from tests.fuzz.targets import TARGETS


@pytest.mark.parametrize("name", TARGETS)
def test_a_target_holds_for_its_seeds_with_each_word_put_in(tmp_path, name):
    subject = Subject(tmp_path / "service")
    with subject.exits:
        target = TARGETS[name](subject)
        for seed in target.seeds:
            middle = len(seed) // 2
            for number, word in enumerate([b"", *target.words]):
                target.check(seed[:middle] + word + seed[middle:])
                target.check(target.mutate(seed, number) or word)
