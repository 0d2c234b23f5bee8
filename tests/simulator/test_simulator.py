"""The simulator's web pages, as a service of another make uses them."""

import base64
import json
from contextlib import ExitStack
from urllib.parse import urlencode

import pytest
from lxml import etree
from saml2.xml.schema import validate

from bundid_gate.bundid.attributes import BPK2, CATALOGUE
from bundid_gate.bundid.extension import AKDB, CLASSIC_UI, TRUST_LEVEL
from bundid_gate.saml import xml
from bundid_gate.saml.encryption import decrypt
from bundid_gate.saml.keys import certificate_base64
from bundid_gate.saml.request import post_fields, redirect_url
from bundid_gate.saml.signature import RSA_PSS_SHA256, RSA_SHA256, Signer, Verifier
from bundid_gate.simulator.app import simulator_app
from bundid_gate.simulator.idp import SSO_PATHS, Simulator
from tests.support.browser import FORM, Browser
from tests.support.servers import serving
from tests.support.service import PERSONAS, key_pair

URL = "https://simulator.invalid"
POST = "urn:oasis:names:tc:SAML:2.0:bindings:HTTP-POST"
SURNAME, MAIL = CATALOGUE["surname"].oid, CATALOGUE["mail"].oid
METADATA = f"""<EntitiesDescriptor xmlns="urn:oasis:names:tc:SAML:2.0:metadata">
<EntityDescriptor entityID="https://shop.example/sp">
<SPSSODescriptor protocolSupportEnumeration="urn:oasis:names:tc:SAML:2.0:protocol">
<KeyDescriptor><KeyInfo xmlns="http://www.w3.org/2000/09/xmldsig#"><X509Data>
<X509Certificate>CERTIFICATE</X509Certificate></X509Data></KeyInfo></KeyDescriptor>
<AssertionConsumerService index="0" Binding="{POST}-SimpleSign" Location="https://shop.example/0"/>
<AssertionConsumerService index="1" Binding="{POST}" Location="https://shop.example/1"/>
<AssertionConsumerService index="2" Binding="{POST}" Location="https://shop.example/2"
 isDefault="true"/></SPSSODescriptor></EntityDescriptor></EntitiesDescriptor>"""
ATTRIBUTES = "".join(f'<k:RequestedAttribute Name="{oid}"/>' for oid in (BPK2, SURNAME, MAIL))
REQUEST = f"""<p:AuthnRequest xmlns:p="{xml.NAMESPACES["samlp"]}" xmlns:a="{xml.NAMESPACES["saml"]}"
 xmlns:k="{AKDB}" xmlns:u="{CLASSIC_UI}" ID="_1" Version="2.0" IssueInstant="2025-01-01T00:00:00Z"
 Destination="{URL}{SSO_PATHS["post"]}"><a:Issuer>https://shop.example/sp</a:Issuer>
<p:Extensions><k:AuthenticationRequest Version="2" EnableStatusDetail="true">
<k:RequestedAttributes>{ATTRIBUTES}</k:RequestedAttributes><k:DisplayInformation><u:Version>
<u:OrganizationDisplayName>Amt</u:OrganizationDisplayName><u:Lang>de</u:Lang>
<u:OnlineServiceId>BMI-A1</u:OnlineServiceId></u:Version></k:DisplayInformation>
</k:AuthenticationRequest></p:Extensions><p:RequestedAuthnContext Comparison="minimum">
<a:AuthnContextClassRef>STORK-QAA-Level-1</a:AuthnContextClassRef></p:RequestedAuthnContext>
</p:AuthnRequest>"""


def changed(text, changes):
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


def methods(**enabled):
    listed = "".join(f"<k:{m}><k:Enabled>{on}</k:Enabled></k:{m}>" for m, on in enabled.items())
    start = "<k:RequestedAttributes>"
    return {start: f"<k:AuthnMethods>{listed}</k:AuthnMethods>{start}"}


def required(oid):
    return {f'Name="{oid}"': f'Name="{oid}" RequiredAttribute="true"'}


def browser_at_simulator(stack, changes):
    certificate = {"CERTIFICATE": certificate_base64(key_pair("signing").certificate)}
    metadata = changed(METADATA, certificate | changes).encode()
    app = simulator_app(Simulator(URL, key_pair("idp"), [lambda: metadata]), PERSONAS)
    return Browser(stack.enter_context(serving(app)), URL)


@pytest.fixture(scope="module")
def browser():
    with ExitStack() as stack:
        yield browser_at_simulator(stack, {})


def ask(browser, changes=None, key="signing"):
    request = xml.parse(changed(REQUEST, changes or {}).encode())
    if key:
        fields = post_fields(request, "<state>", Signer(key_pair(key)), RSA_SHA256)
    else:
        fields = {"SAMLRequest": base64.b64encode(xml.serialise(request))}
    return browser.send("POST", SSO_PATHS["post"], urlencode(fields), FORM)


def choose(browser, page, **choice):
    action, fields = page.form
    return browser.submit(action, fields | choice)


def response_on(page):
    data = base64.b64decode(page.form[1]["SAMLResponse"])
    validate(data.decode())
    response = xml.parse(data)
    assert response.find(".//{*}SignatureMethod").get("Algorithm") == RSA_PSS_SHA256
    Verifier([key_pair("idp").certificate]).verify(response)
    return response


def codes(response):
    return [code.get("Value").rpartition(":")[2] for code in response.iter("{*}StatusCode")]


def attributes_on(page):
    encrypted = response_on(page).find("{*}EncryptedAssertion")
    assert encrypted.find("*/{*}EncryptionMethod").get("Algorithm").endswith("-gcm")
    assertion = decrypt(encrypted, [key_pair("signing").key])
    validate(etree.tostring(assertion).decode())
    Verifier([key_pair("idp").certificate]).verify(assertion)
    found = assertion.iter("{*}Attribute")
    return {each.get("Name"): (each[0].text, each.get(TRUST_LEVEL)) for each in found}


def ways(page):
    return page.html.xpath("//input[@name='way']/@value")


def test_only_what_was_asked_for_comes_back_with_its_trust_level(browser):
    back = choose(browser, ask(browser), way="eID")
    assert (back.form[0], back.form[1]["RelayState"]) == ("https://shop.example/2", "<state>")
    with_card = attributes_on(back)
    assert with_card.keys() == {BPK2, SURNAME, MAIL}
    assert with_card[SURNAME] == ("MUSTERMANN", "HOCH")
    assert with_card[MAIL] == ("erika@example.org", "UNTERGEORDNET")

    with_password = attributes_on(choose(browser, ask(browser), way="Benutzername"))
    assert with_password[SURNAME] == ("Mustermann", "UNTERGEORDNET")
    assert with_password[BPK2] == with_card[BPK2]
    assert attributes_on(choose(browser, ask(browser), persona="max"))[BPK2] != with_card[BPK2]


def test_a_person_has_another_bpk2_at_another_host(browser, stack):
    host = {"shop.example/sp": "amt.example/sp"}
    other = browser_at_simulator(stack, host)
    here, there = choose(browser, ask(browser)), choose(other, ask(other, host))
    assert attributes_on(here)[BPK2] != attributes_on(there)[BPK2]


def test_a_temporary_login_has_no_bpk2(browser):
    assert attributes_on(choose(browser, ask(browser), way="temporary")).keys() == {SURNAME}
    assert "temporary" not in ways(ask(browser, required(BPK2)))


def test_only_ways_that_meet_the_level_and_are_enabled_can_be_used(browser):
    high = ask(browser, {"Level-1": "Level-4"})
    assert ways(high) == ["eIDAS", "eID", "temporary"]
    assert choose(browser, high, way="Elster").status == 400
    assert ways(ask(browser, methods(Elster="true", FINK="true"))) == ["Elster", "FINK"]
    assert ways(ask(browser, methods(eID="false"))) == ["Benutzername", "Elster", "eIDAS"]


def test_cancel_is_an_error_response(browser):
    response = response_on(choose(browser, ask(browser), cancel="1"))
    assert (codes(response), response.get("InResponseTo")) == (["Requester", "AuthnFailed"], "_1")


def test_a_missing_required_attribute_is_detailed_only_on_request(browser):
    def denied(changes):
        page = ask(browser, required(MAIL) | changes)
        response = response_on(choose(browser, page, persona="ohnename"))
        assert codes(response) == ["Requester", "RequestDenied"]
        return response.findtext(f".//{{{AKDB}}}StatusDetail")

    (error,) = json.loads(denied({}))["errors"]
    assert (error["code"], MAIL in error["message"]) == ("IDP_REQUIRED_ATTRIBUTES_MISSING", True)
    assert denied({' EnableStatusDetail="true"': ""}) is None


@pytest.mark.parametrize(
    ("changes", "key", "fault"),
    [
        ({}, None, "saml-request-not-signed"),
        ({}, "encryption", "saml-request-not-signed"),
        ({"k:AuthenticationRequest": "k:Other"}, "signing", "akdb-extension-missing"),
        ({'Version="2" ': 'Version="1" '}, "signing", "akdb-extension-v1-deprecated"),
        ({ATTRIBUTES: ""}, "signing", "requested-attributes-empty"),
        ({f' Name="{MAIL}"': ""}, "signing", "requested-attributes-missing-name"),
        (methods(), "signing", "empty-authentication-methods"),
        ({">Amt<": "> <"}, "signing", "organization-display-name-missing"),
        ({"u:Version": "u:Other"}, "signing", "organization-display-name-missing"),
        ({"BMI-A1": ""}, "signing", "OnlineServiceId is missing"),
        ({">de<": ">fr<"}, "signing", "Lang must be"),
        ({"</u:Version>": "<u:BackURL/></u:Version>"}, "signing", "in this order"),
        (methods(eID="true", Benutzername="true"), "signing", "in this order"),
        (methods(Passkey="true"), "signing", "AuthnMethods may hold only"),
        ({"Level-1": "Level-5"}, "signing", "AuthnContextClassRef must be"),
        ({URL: "https://other.example"}, "signing", "Destination must be"),
        ({' ID="_1"': ' ID="_1" ProtocolBinding="urn:x"'}, "signing", "ProtocolBinding must be"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_request_is_refused_with_its_code(browser, changes, key, fault):
    page = ask(browser, changes, key)
    response = response_on(page)
    assert codes(response)[0] == "Requester"
    assert fault in response.findtext(".//{*}StatusMessage")
    assert fault in page.html.findtext(".//code")


def test_the_request_is_checked_again_when_the_choice_is_made(browser):
    unsigned = urlencode({"SAMLRequest": base64.b64encode(REQUEST.encode())})
    assert codes(response_on(choose(browser, ask(browser), message=unsigned)))[0] == "Requester"


def test_the_redirect_bindings_signature_covers_relay_state(browser):
    request = changed(REQUEST, {SSO_PATHS["post"]: SSO_PATHS["redirect"]})
    url = redirect_url(xml.parse(request.encode()), "one", Signer(key_pair("signing")), RSA_SHA256)
    assert BPK2 in attributes_on(choose(browser, browser.get(url)))
    assert "saml-request-not-signed" in browser.get(url.replace("State=one", "State=two")).text


def test_responses_go_only_to_a_registered_address(browser):
    def naming(attribute):
        return ask(browser, {' ID="_1"': f' ID="_1" AssertionConsumerService{attribute}'})

    for attribute in ('Index="1"', 'URL="https://shop.example/1"'):
        assert choose(browser, naming(attribute)).form[0] == "https://shop.example/1"
    stranger = ask(browser, {"shop.example": "other.example"})
    for page in (naming('Index="0"'), naming('URL="https://other.example/"'), stranger):
        assert (page.status, page.html.forms) == (400, [])


def test_what_bundid_would_not_take_is_pointed_out(browser, stack):
    def warnings(page):
        return " ".join(page.html.xpath("//p[@class='note']/text()"))

    assert not warnings(ask(browser))
    host = {"https://shop.example/sp": "http://localhost:8080/sp"}
    sloppy = {
        "entityID=": 'ID="a" validUntil="2999-01-01T00:00:00Z" entityID=',
        "</KeyDescriptor>": '<EncryptionMethod Algorithm="urn:x"/></KeyDescriptor>',
    }
    said = warnings(ask(browser_at_simulator(stack, host | sloppy), host | {"minimum": "exact"}))
    for word in ("validUntil", "attribute ID", "entity ID", "algorithm", "Comparison"):
        assert word in said


def test_every_page_says_that_it_is_not_bundid(browser):
    start = ask(browser, {">Amt<": ">&lt;b&gt;Amt<"})
    pages = [start, choose(browser, start), ask(browser, key=None)]
    pages += [browser.get(path) for path in ("/", "/nothing", "/answer", SSO_PATHS["redirect"])]
    pages += [browser.submit(SSO_PATHS["post"], body) for body in (b"\xff", b"a" * 300_000)]
    for page in pages:
        assert "This is not BundID." in page.text
    assert start.heading == "Anmelden bei <b>Amt"


def test_its_metadata_is_valid(browser):
    metadata = browser.get("/idp").body
    validate(metadata.decode())
    assert xml.parse(metadata).get("entityID") == f"{URL}/idp"
