import base64
import json
import textwrap
from urllib.parse import quote, urlencode

import pytest
from lxml import etree

from bundid_gate.simulator.idp import Simulator
from tests.support.command import row, run
from tests.support.service import key_pair


@pytest.fixture
def service(start):
    return start()


@pytest.fixture
def capture(service):
    return lambda way="eID": service.answer(service.browser().get("/konto"), way)[1]


@pytest.fixture
def inspect(service):
    def of(content, *options):
        return run(service.folder, "inspect", "-", *options, input=content)

    return of


def failed(result):
    lines = result.stdout.splitlines()
    return [
        line.rpartition("[")[2].rstrip("]")
        for line in lines
        if line.endswith("]") and "received:" in line and not line.endswith("[]")
    ]


def test_every_form_that_a_browser_offers_for_copying_is_read(capture, inspect):
    response = capture()
    encoded = base64.b64encode(response).decode()
    wrapped = "\r\n".join(textwrap.wrap(encoded, 76))
    body = urlencode({"RelayState": "abc", "SAMLResponse": wrapped})
    har = {"params": [{"name": "SAMLResponse", "value": quote(encoded, safe="")}]}
    forms = {
        "xml": response,
        "xml as UTF-16": f"<?xml version='1.0' encoding='UTF-16'?>{response.decode()}".encode(
            "utf-16"
        ),
        "base64": encoded,
        "wrapped": f"\ufeff{wrapped}\n",
        "escaped": quote(encoded, safe=""),
        "form": body,
        "form, other order": urlencode({"SAMLResponse": encoded, "RelayState": "abc"}),
        "table": f"SAMLResponse: {encoded}\nRelayState: abc",
        "table in lines": f"SAMLResponse\n{encoded}\nRelayState\nabc",
        "curl": f"curl 'https://antrag.example.de/_bundid/acs' \\\n --data-raw '{body}'",
        "curl on Windows": f'curl --data-raw ^"{body.replace("%", "^%^")}^"',
        "json": json.dumps({"SAMLResponse": wrapped}).replace("/", "\\/"),
        "har": json.dumps(har),
        "html": f'<input name="SAMLResponse" value="{encoded.replace("+", "&#x2b;")}"/>',
    }
    verdicts = {name: inspect(form).output.splitlines()[-1] for name, form in forms.items()}
    assert verdicts == dict.fromkeys(forms, "Accepted at level 4 (hoch)")


def test_values_are_hidden_unless_asked_for(capture, inspect):
    response = capture()
    hidden, shown = inspect(response), inspect(response, "--show-values")
    assert hidden.exit_code == 0
    assert row(hidden, "surname") == "4 (hoch) (hidden)"
    assert row(shown, "postalAddress") == "4 (hoch) HEIDESTRAẞE 17"
    for value in ("MUSTERMANN", "erika@example.org", row(shown, "(sub)")):
        assert value in shown.output
        assert value not in hidden.output


def test_it_goes_on_past_a_failure_and_shows_both_sides(service, capture, inspect):
    response = capture("Benutzername")
    service.change(public_url="https://neu.example.de")
    result = inspect(response, "--loa", "hoch")
    assert result.exit_code == 1
    assert failed(result) == [
        "wrong-destination",
        "wrong-recipient",
        "wrong-audience",
        "level-too-low",
    ]
    assert row(result, "FAILED  audience") == "expected: https://neu.example.de"
    assert "received: https://antrag.example.de  [wrong-audience]" in result.stdout
    assert "Refused: wrong-destination" in result.stdout


def test_an_old_capture_is_refused_now_and_can_be_judged_as_of_then(clock, capture, inspect):
    clock.advance(minutes=-120)
    response = capture()
    result = inspect(response)
    assert (result.exit_code, set(failed(result))) == (1, {"expired"})
    assert "would have been accepted when it was issued" in result.stdout
    assert inspect(response, "--at", "issued").exit_code == 0
    assert "not-yet-valid" in failed(inspect(response, "--at", "2020-01-01T00:00:00Z"))
    assert inspect(response, "--at", "yesterday").exit_code == 2


def test_the_path_and_the_request_id_sharpen_the_checks(service, capture, inspect):
    response = capture("Elster")
    assert inspect(response, "--path", "/antrag").exit_code == 0
    assert failed(inspect(response, "--path", "/ausweis")) == ["level-too-low"]
    assert set(failed(inspect(response, "--request-id", "_other"))) == {"wrong-request"}
    service.change(routes=[{"path": "/p", "require": {"postalCode": {"one_of": ["01067"]}}}])
    result = inspect(response, "--path", "/p")
    assert (result.exit_code, "Refused at /p: requirement-not-met" in result.stdout) == (1, True)


def test_nothing_is_read_from_a_response_whose_signature_fails(capture, inspect):
    indented = etree.tostring(etree.fromstring(capture()), pretty_print=True)
    result = inspect(indented, "--show-values")
    assert (result.exit_code, failed(result)) == (1, ["signature-invalid"])
    assert "MUSTERMANN" not in result.output
    lines = [line for line in result.stdout.splitlines() if line.startswith("Certificates in")]
    (in_both,) = {line.partition(": ")[2] for line in lines}
    assert in_both.startswith("SHA-256 ")


def test_the_wrong_encryption_key_is_named(service, capture, inspect):
    response, keys = capture(), service.settings["keys"]
    service.change(keys=keys | {"encryption": keys["signing"]})
    result = inspect(response)
    assert failed(result) == ["decryption-failed"]
    assert "Our certificates: SHA-256" in result.stdout


def test_an_error_response_says_what_is_missing(service, serve, inspect):
    service.change(attributes={"givenName": {"required": True}})
    serve(service)
    asked = service.asked(service.browser().get("/konto"))
    response = service.simulator.responder.logged_in(asked, 1, {})
    result = inspect(response)
    assert "Missing: givenName" in result.stdout
    message = etree.fromstring(response).findtext(".//{*}StatusDetail/*")
    assert message not in result.stdout
    assert message in inspect(response, "--show-values").stdout


def test_the_provider_is_found_by_the_issuer(service, capture, inspect):
    response = capture()
    other = Simulator("https://other.invalid", key_pair("other"), []).metadata()
    (service.folder / "other.xml").write_bytes(other)
    idps = {"bayernid": {"metadata": "other.xml"}} | service.settings["idps"]
    service.change(idps=idps, active_for_idp=list(idps))
    assert inspect(response).stdout.startswith("A response for bundid")
    assert inspect(response, "--path", "/konto").exit_code == 1
    (service.folder / "idp-metadata.xml").unlink()
    assert "the metadata of bundid is needed" in inspect(response).stderr


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"hello", "neither XML"),
        (b"\xff\x00\xfe", "is not UTF"),
        (b"SAMLRequest=abcd", "holds a SAMLRequest"),
        (b"<a><b></a>", "response-malformed"),
        (b"<!DOCTYPE a><a/>", "has a DTD"),
    ],
)
def test_what_is_no_response_is_named(inspect, content, words):
    result = inspect(content)
    assert (result.exit_code, words in result.output) == (1, True)


def test_a_responses_text_cannot_steer_the_terminal(capture, inspect):
    response = etree.fromstring(capture())
    etree.strip_elements(response, "{*}Signature")
    response.set("Destination", "\x9b2J\nAccepted at level 4")
    assert "received: \\x9b2J\\nAccepted" in inspect(etree.tostring(response)).stdout
