"""What the gate sends, judged by Santuario and by the OASIS schemas."""

from urllib.parse import parse_qsl, urlsplit

import pytest
from lxml import etree
from saml2.xml.schema import XMLSchemaError, validate

from bundid_gate.saml.keys import certificate_base64
from tests.saml.login import find, find_all
from tests.support.browser import NAVIGATION
from tests.support.santuario import BPK2, PKCS1, PSS, SSO_URL, SURNAME, Santuario, SealError
from tests.support.service import key_pair

each_algorithm = pytest.mark.parametrize(
    ("setting", "algorithm"),
    [({}, PKCS1), ({"signature_algorithm": "rsa-pss-sha256"}, PSS)],
)


def bundid(**settings):
    return {"bundid": {"metadata": "idp-metadata.xml"} | settings}


@each_algorithm
def test_santuario_verifies_a_posted_request(logins_with, seal, setting, algorithm):
    login = logins_with(idps=bundid(**setting), organization_display_name="Köln & <Süd>").begin()
    text, ours = login.request_xml.decode(), key_pair("signing").certificate
    assert login.leaving.form[0] == login.request.get("Destination") == SSO_URL
    assert find(login.request, "//ds:SignatureMethod/@Algorithm") == algorithm
    assert find(login.request, "//ui:OrganizationDisplayName").text == "Köln & <Süd>"
    validate(text)
    seal.verify(text, ours)
    with pytest.raises(SealError, match="bad signature"):
        seal.verify(text.replace("Level-3", "Level-1"), ours)


@each_algorithm
@pytest.mark.parametrize("own_query", ["", "?tenant=a"])
def test_santuario_verifies_a_redirect(logins_with, seal, setting, algorithm, own_query):
    files = {"idp-metadata.xml": Santuario(sso_url=SSO_URL + own_query).metadata()}
    login = logins_with(files, idps=bundid(binding="redirect", **setting)).begin()
    destination, location = login.request.get("Destination"), login.leaving.location
    assert destination == SSO_URL.replace("POST", "Redirect") + own_query
    signed = location[len(destination) + 1 :].partition("&Signature=")[0]
    query, ours = dict(parse_qsl(urlsplit(location).query)), key_pair("signing").certificate
    assert location.startswith(destination + ("&" if own_query else "?"))
    assert [name for name, _ in parse_qsl(signed)] == ["SAMLRequest", "RelayState", "SigAlg"]
    assert query["SigAlg"] == algorithm
    assert not find_all(login.request, "//ds:Signature")
    validate(login.request_xml.decode())
    seal.verify_query(signed, algorithm, query["Signature"], ours)
    with pytest.raises(SealError, match="bad signature"):
        seal.verify_query(signed + "x", algorithm, query["Signature"], ours)
    assert login.claims(login.response())["loa"] == 4


def test_the_request_says_who_asks_for_what(logins):
    login, again = logins.begin(), logins.begin()
    request = login.request
    assert request.get("ID") != again.request.get("ID")
    assert request.get("ForceAuthn") == "true"
    assert request.get("ProtocolBinding").endswith(":HTTP-POST")
    assert login.acs_url == "https://antrag.example.de/_bundid/acs"
    assert find(request, "saml:Issuer").text == "https://antrag.example.de"
    assert find(request, "samlp:RequestedAuthnContext/@Comparison") == "minimum"
    assert find(request, "//saml:AuthnContextClassRef").text == "STORK-QAA-Level-3"
    prefixes = {element.prefix for element in request.iter()}
    assert prefixes == {"samlp", "saml", "ds", "akdb", "classic-ui"}
    assert len(login.state) <= 80


def test_no_page_with_a_message_may_be_cached(logins):
    login = logins.begin()
    for page in (login.leaving, login.post(b"junk"), login.post(login.response())):
        assert "no-store" in page.headers["Cache-Control"]


def test_the_extension_is_in_bundids_order(logins_with):
    logins = logins_with(
        attributes={"surname": {"required": True}, "uid": {"oid": "uid"}},
        enabled_authn_methods=["eID"],
        back_url="https://antrag.example.de/?a&b",
    )
    request = logins.begin("/_bundid/login", headers=NAVIGATION | {"Accept-Language": "uk"}).request
    extension = find(request, "samlp:Extensions/akdb:AuthenticationRequest")
    assert dict(extension.attrib) == {"Version": "2", "EnableStatusDetail": "true"}
    parts = [etree.QName(part).localname for part in extension]
    assert parts == ["AuthnMethods", "RequestedAttributes", "DisplayInformation"]
    assert [dict(each.attrib) for each in extension[1]] == [
        {"Name": BPK2, "RequiredAttribute": "false"},
        {"Name": SURNAME, "RequiredAttribute": "true"},
    ]
    assert [(etree.QName(e).localname, e.text) for e in find(extension[2], "ui:Version")] == [
        ("OrganizationDisplayName", "Stadt Musterhausen"),
        ("Lang", "uk"),
        ("BackURL", "https://antrag.example.de/?a&b"),
        ("OnlineServiceId", "BMI-A1234"),
    ]


def test_the_larger_of_the_rules_level_and_the_minimum_is_asked_for(logins_with):
    logins = logins_with(minimum_loa=3)
    requests = [logins.begin(path).request for path in ("/konto", "/ausweis")]
    asked = [find(request, "//saml:AuthnContextClassRef").text for request in requests]
    assert asked == ["STORK-QAA-Level-3", "STORK-QAA-Level-4"]


def test_the_metadata_is_valid_and_fit_for_bundids_portal(logins):
    text = logins.service.browser().get("/_bundid/metadata").body
    validate(text.decode())
    with pytest.raises(XMLSchemaError):
        validate(text.decode().replace(' index="0"', ""))
    entity = etree.fromstring(text)
    assert dict(entity.attrib) == {"entityID": "https://antrag.example.de"}
    assert not find_all(entity, "//@ID | //@validUntil | //@Algorithm")
    for use in ("signing", "encryption"):
        published = find(entity, f"//md:KeyDescriptor[@use='{use}']//ds:X509Certificate")
        assert published.text == certificate_base64(key_pair(use).certificate)
