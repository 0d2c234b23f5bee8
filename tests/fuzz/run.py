"""One target under atheris, which ends its process: `run NAME FOLDER [LIBFUZZER OPTION]...`."""

import logging
import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["bundid_gate"]):
    from tests.fuzz.target import Subject
    from tests.fuzz.targets import TARGETS

name, folder, *options = sys.argv[1:]
logging.disable()
target = TARGETS[name](Subject(Path(folder) / "service"))

corpus, dictionary = Path(folder) / "corpus", Path(folder) / "dictionary"
corpus.mkdir()
for number, seed in enumerate(target.seeds):
    (corpus / str(number)).write_bytes(seed)
escaped = ("".join(f"\\x{byte:02x}" for byte in word) for word in target.words)
dictionary.write_text("".join(f'"{word}"\n' for word in escaped))


def mutate(data, most_bytes, seed):
    return (target.mutate(data, seed) or atheris.Mutate(data, most_bytes))[:most_bytes]


arguments = [name, str(corpus), f"-dict={dictionary}", *options]
atheris.Setup(arguments, target.check, custom_mutator=mutate)
atheris.Fuzz()
