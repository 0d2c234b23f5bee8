"""Each mistake gives one line: where it is, and what to do."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bundid_gate.saml.keys import certificate_pem
from tests.support.command import errors, run
from tests.support.service import key_pair

END = ""
KONTO = "{path: /konto, loa: 1}"
NAME = "organization_display_name: Stadt Müsterhausen"
ENTITY = "entity_id: https://antrag.example.de"
METADATA = "metadata: idp-metadata.xml"
STAFF = METADATA + "\n  staff: {metadata: idp-metadata.xml, levels: {password: 1}}"

FAULTS = [
    (
        {"minimum_loa": "minimum_lao"},
        6,
        'minimum_lao: is not a setting; did you mean "minimum_loa"',
    ),
    ({"loa: 1}": "lao: 1}"}, 31, 'routes[2].lao: is not a setting; did you mean "loa"'),
    ({METADATA: METADATA + "\n    verify_signature: false"}, 13, "is not a setting"),
    ({END: "minimum_loa: 3"}, 41, "is repeated (first at gate.yaml:6); keep one"),
    ({END: "version: 2"}, 41, "it reads version 1"),
    ({"loa: 1}": "loa: }"}, 31, "has no value"),
    ({"loa: 1}": "loa: normal}"}, 31, "not a level; use one of 1 (Basisregistrierung)"),
    ({"minimum_loa: 1": "minimum_loa:"}, 6, "has no value"),
    ({"public: true}": "public: ja}"}, 29, "must be true or false"),
    ({"[POST]": "[PSOT]"}, 33, 'did you mean "POST"'),
    ({"Elster]": "Elstar]"}, 7, 'did you mean "Elster"'),
    ({KONTO: "{path: /Antrag/, loa: 1}"}, 32, "conflicts with the rule at gate.yaml:31"),
    ({KONTO: "{path: /konto, loa: 3, public: true}"}, 31, "conflicts with public: true"),
    ({KONTO: "{path: /_bundid/x}"}, 31, "is unreachable"),
    ({KONTO: "{path: /k}\n  - {path: /k, exact: true}\n  - {path: /k/*}"}, 31, "is unreachable"),
    ({KONTO: "{path: konto}"}, 31, "must start with /"),
    ({KONTO: "{path: '/konto?x=1'}"}, 31, "can never match"),
    ({KONTO: "{path: /konto*}"}, 31, "write * for one whole segment"),
    ({KONTO: "{path: /konto, idp: bund}"}, 31, 'did you mean "bundid"'),
    ({KONTO: "{path: /k, idp: staff, loa: 3}", METADATA: STAFF}, 32, "reaches only level 1"),
    ({'{one_of: ["51147"], verified: 4}': "{}"}, 38, "demands nothing"),
    ({"  mail:": "  mial:"}, 24, 'did you mean "mail"'),
    ({"  mail:": "  Surname:"}, 24, "is repeated in another letter case"),
    ({"geburtsdatum": "surname"}, 25, '"ba.bundid_prop_surname" is already used for surname'),
    ({"geburtsdatum": "sub", "ba.bundid_prop_": "''"}, 25, '"sub" has another meaning'),
    ({"geburtsdatum": "email", "ba.bundid_prop_": "''"}, 25, '"email" has another meaning'),
    ({"geburtsdatum": "mail-verified-level"}, 25, "has another meaning"),
    ({"ba.bundid_prop_": "'', retrieval_time_claim: nbf"}, 40, '"nbf" has another meaning'),
    ({"urn:oid:2.5.4.18": "urn:oid:2.5.x"}, 26, "is not an OID"),
    ({ENTITY: ENTITY + ":8443"}, 3, "BundID would refuse it"),
    ({ENTITY: "entity_id: urn:stadt:antrag"}, 3, "BundID would refuse it"),
    ({ENTITY: "entity_id: http://antrag.example.de"}, 3, "BundID would refuse it"),
    ({NAME: ""}, 1, "organization_display_name: is missing"),
    ({"online_service_id: BMI-A1234": ""}, 1, "online_service_id: is missing"),
    ({"BMI-A1234": "FILL-IN"}, 5, "is still to be filled in"),
    ({"BMI-A1234": "${SERVICE_ID}"}, 5, "is not expanded"),
    ({"public_url: https": "public_url: http"}, 1, "must use https"),
    ({":8000": ":8000/app"}, 2, "only a scheme, host and port"),
    ({END: "acs_url: https://antrag.example.de/"}, 41, "needs a path of its own"),
    ({"active_for_idp: bundid": "active_for_idp: bundid."}, 8, 'did you mean "bundid"'),
    ({METADATA: METADATA + "\n    allow_unencrypted: true"}, 13, "is only for plain SAML"),
    ({METADATA: METADATA + "\n    entity_id: https://other"}, 12, "describes no entity"),
    ({"idp-metadata.xml": "missing.xml"}, 12, "missing.xml: No such file"),
    ({"idp-metadata.xml": "http://idp.invalid/idp"}, 12, "must use https"),
    ({"idp-metadata.xml": "keys/signing.crt"}, 12, "this service's own certificate"),
    ({"keys/signing.crt": "keys/encryption.crt"}, 15, "does not match the certificate"),
    ({"keys/token.key": "keys/signing.key"}, 17, "is not a P-256 key"),
    ({"keys/session.secret": "keys/signing.crt"}, 18, "is public, and no secret"),
    ({"X-BundID-Token": "Cookie"}, 40, "has another meaning in HTTP"),
    ({END: "session: {levels: {4: {idle: 2h}}}"}, 41, "level 4 outlasts level 3"),
    ({END: "session: {levels: {4: {idle: 1m}, hoch: {idle: 2m}}}"}, 41, "one level twice"),
    ({END: "session: {login_timeout: soon}"}, 41, "write it like 90s"),
    ({END: "store: redis://cache/one"}, 41, "database number"),
    ({END: "state_dir: gate.yaml/state"}, 41, "is not a folder that this user can write to"),
    ({END: "proxy: {ca_file: gate.yaml}"}, 41, "cannot be read as PEM certificates"),
    ({END: "pages: {templates: nowhere}"}, 41, "is not a folder that can be read"),
]
WARNINGS = [
    ({"  mail:": "  mail: {required: true}"}, "attributes.mail: is required at level 1"),
    ({"  mail:": "  bPK:"}, "BundID is withdrawing it"),
    ({"Müsterhausen": "x" * 45}, "cut it after 50 characters"),
    ({"[eID, Elster]": "[Elster]"}, "no enabled way of logging in reaches level 4"),
    ({END: "acs_url: https://sso.example.de/endpoint"}, "answer with a 307"),
    ({'["51147"]': "'51147, 51149'"}, "is one value with a comma"),
    ({"upstream: http://127.0.0.1:8000": "upstream:"}, "counts as not set"),
]


@pytest.mark.parametrize(("changes", "line", "words"), FAULTS, ids=[f[2] for f in FAULTS])
def test_a_fault_is_one_line_with_place_and_remedy(check, changes, line, words):
    result = check(changes)
    (error,) = errors(result)
    assert result.exit_code == 1
    assert error.startswith(f"gate.yaml:{line}: error: ")
    assert words in error


@pytest.mark.parametrize(("changes", "words"), WARNINGS, ids=[w[1] for w in WARNINGS])
def test_a_warning_fails_only_a_strict_check(check, changes, words):
    result = check(changes)
    assert (result.exit_code, check(changes, "--strict").exit_code) == (0, 1)
    assert words in result.stderr


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"Müsterhausen": "x" * 44},
        {"  mail:": "  mail: {required: true}", "minimum_loa: 1": "minimum_loa: 3"},
    ],
)
def test_a_sound_file_draws_no_warning(check, changes):
    result = check(changes, "--strict")
    assert (result.exit_code, result.stderr) == (0, "")


def test_all_faults_come_at_once_and_serve_refuses_on_the_same(check, example):
    changes = {
        ENTITY: ENTITY + ":1",
        "minimum_loa": "minimum_lao",
        "idp-metadata.xml": "missing.xml",
        "keys/signing.crt": "keys/encryption.crt",
        "geburtsdatum": "surname",
        "loa: 1}": "loa: 9}",
        "/bewohnerparken": "/static",
    }
    found = errors(check(changes))
    assert [int(error.split(":")[1]) for error in found] == [3, 6, 12, 15, 25, 31, 34]
    served = run(example.folder, "serve", "--port", "0")
    assert (served.exit_code, errors(served)) == (1, found)


def test_our_own_metadata_or_key_is_not_taken_for_the_providers(check, example):
    file = example.folder / "idp-metadata.xml"
    theirs, ours = (
        "".join(certificate_pem(key_pair(name).certificate).decode().splitlines()[1:-1])
        for name in ("idp", "signing")
    )
    for content in (file.read_text().replace(theirs, ours), run(file.parent, "metadata").stdout):
        file.write_text(content)
        assert "this service's own certificate" in check().stderr


def test_a_broken_template_is_named_with_its_own_line(check, example):
    (example.folder / "pages").mkdir()
    (example.folder / "pages/base.html").write_text("<p>\n{% if %}")
    assert "base.html:2: error" in check({END: "pages: {templates: pages}"}).stderr


@pytest.mark.parametrize(
    "changes",
    [
        {END: "store: 'redis://:hunter2@cache/x'"},
        {END: "store: 'redis://:hunter2@cache"},
        {END: "store_password_file: hunter2"},
        {"keys/session.secret": "hunter2"},
        {"keys/signing.crt": "keys/signing.crt, password: [hunter2]"},
    ],
)
def test_no_message_repeats_a_secret(check, changes):
    result = check(changes)
    assert result.exit_code == 1
    assert "hunter2" not in result.output


def test_no_wrong_shape_ends_in_a_traceback(check, example):
    lines = example.file.read_text(encoding="utf-8").splitlines()
    shapes = ["", "[]", "{}", "[[a]]", "{a: {b: c}}", "[{a: b}, ~]", "true", "'\\0'", "-1", "*a"]

    @settings(max_examples=40)
    @given(st.sampled_from([line for line in lines if ":" in line]), st.sampled_from(shapes))
    def survives(line, shape):
        result = check({line: f"{line.partition(':')[0]}: {shape}"})
        assert bool(errors(result)) == (result.exit_code == 1)

    survives()
