import json

import pytest
import yaml
from jsonschema import Draft202012Validator

from tests.support.command import run
from tests.support.programs import ROOT

FILE = ROOT / "docs/gate.schema.json"
SCHEMA = json.loads(FILE.read_text(encoding="utf-8"))


def test_the_published_schema_is_current():
    Draft202012Validator.check_schema(SCHEMA)
    current = json.loads(run(ROOT, "schema").stdout)
    assert current == SCHEMA, "run: bundid-gate schema > docs/gate.schema.json"


@pytest.mark.parametrize(
    ("changes", "is_valid"),
    [
        ({}, True),
        ({"[keys/token.key]": "keys/token.key", "[eID, Elster]": "eID, Elster"}, True),
        ({"bPK2: {required: true}": "bPK2: false", '["51147"]': "51147"}, True),
        ({"": "log: {format: JSON}\nsession: {levels: {hoch: {idle: 3m}}}\npages:"}, True),
        ({"minimum_loa": "minimum_lao"}, False),
        ({"loa: 1}": "lao: 1}"}, False),
        ({"required: true": "required: perhaps"}, False),
        ({"{path: /konto, loa: 1}": "{loa: 1}"}, False),
        ({"": "log: {format: xml}"}, False),
        ({"": "version: 2"}, False),
        ({"": "metrics: {port: 70000}"}, False),
    ],
)
def test_schema_and_gate_agree(example, check, changes, is_valid):
    assert (check(changes).exit_code == 0) == is_valid
    as_an_editor_reads_it = yaml.safe_load(example.file.read_bytes())
    assert Draft202012Validator(SCHEMA).is_valid(as_an_editor_reads_it) == is_valid
