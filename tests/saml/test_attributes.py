"""What the app is told of a response that was accepted."""

import pytest

from tests.saml.login import PROP, adding, editing, find, removing, replacing, setting
from tests.support.santuario import BPK2, ERIKA, GIVEN_NAME, SURNAME

SURNAME_VALUE = f"//saml:Attribute[@Name='{SURNAME}']/saml:AttributeValue"
WITHOUT_BPK2 = {oid: value for oid, value in ERIKA.items() if oid != BPK2}


def test_the_specimen_card_arrives_intact(logins):
    claims = logins.claims()
    assert claims["sub"] == ERIKA[BPK2][0]
    assert claims[f"{PROP}postalAddress"] == "HEIDESTRAẞE 17"
    assert claims[f"{PROP}localityName"] == "KÖLN"


@pytest.mark.parametrize(
    "name",
    ["O'BRIEN & <Söhne>", "ŁUKASZ 𝔸", "&amp;", "]]>", "A  B", "A\u00a0", "\u212aARL", "<!DOCTYPE"],
)
def test_a_value_is_not_reinterpreted(logins, name):
    assert logins.claims(attributes=ERIKA | {SURNAME: (name, "HOCH")})[f"{PROP}surname"] == name


def test_a_password_login_stays_at_level_one_whatever_its_attributes_say(logins):
    attributes = {oid: (value, "HOCH") for oid, (value, _) in ERIKA.items()}
    attributes["urn:oid:1.2.40.0.10.2.1.1.261.94"] = ("STORK-QAA-Level-4", "HOCH")
    login = logins.begin("/konto")
    claims = login.claims(login.response(level="STORK-QAA-Level-1", attributes=attributes))
    assert (claims["loa"], claims["acr"]) == (1, "STORK-QAA-Level-1")
    assert claims[f"{PROP}surname-verified-level"] == "STORK-QAA-Level-4"
    assert login.browser.fetch("/antrag").status == 401


@pytest.mark.parametrize(
    ("words", "level"),
    [
        (["UNTERGEORDNET", "Basisregistrierung"], "STORK-QAA-Level-1"),
        (["NORMAL", "Niedrig"], "STORK-QAA-Level-2"),
        (["SUBSTANTIELL", "Substantiell"], "STORK-QAA-Level-3"),
        (["HOCH", "Hoch"], "STORK-QAA-Level-4"),
        ([None, "SEHR HOCH"], None),
    ],
)
def test_trust_levels_are_read_in_both_spellings(logins, words, level):
    stated = {GIVEN_NAME: ("ERIKA", words[0]), SURNAME: ("MUSTERMANN", words[1])}
    claims = logins.claims(attributes=ERIKA | stated)
    for name in ("givenName", "surname"):
        assert claims.get(f"{PROP}{name}-verified-level") == level


def test_an_oid_may_have_a_space(logins):
    spaced = {oid.replace("urn:oid:", "urn:oid: "): value for oid, value in ERIKA.items()}
    claims = logins.claims(attributes=spaced)
    assert (claims["sub"], claims[f"{PROP}postalCode"]) == (ERIKA[BPK2][0], "51147")


def test_a_friendly_name_matches_nothing(logins):
    edit = setting(f"//saml:Attribute[@Name='{SURNAME}']", Name="x", FriendlyName="surname")
    assert f"{PROP}surname" not in logins.claims(edit=edit)


def test_what_was_not_asked_for_is_dropped(logins):
    assert "GABLER" not in str(logins.claims())


def test_an_empty_value_is_no_value(logins):
    assert f"{PROP}surname" not in logins.claims(edit=setting(SURNAME_VALUE, text=" "))


def test_an_attribute_stated_twice_has_the_lower_trust_level(logins):
    again = (
        f'<saml:Attribute Name="{SURNAME}" akdb:TrustLevel="UNTERGEORDNET">'
        "<saml:AttributeValue>TYPED</saml:AttributeValue></saml:Attribute>"
    )
    claims = logins.claims(edit=adding("//saml:AttributeStatement", again))
    assert claims[f"{PROP}surname-verified-level"] == "STORK-QAA-Level-1"


def test_each_temporary_login_is_a_new_person(logins):
    first = logins.claims(attributes=WITHOUT_BPK2)["sub"]
    second = logins.claims(edit=removing("//saml:AttributeStatement"))["sub"]
    assert first != second
    assert first.startswith("temporary:")
    assert logins.claims(attributes={BPK2: (first, "NORMAL")})["sub"] != first


@editing
def indented(root):
    for element in root.iter():
        element.text, element.tail = f"\n  {element.text or ''}\n  ", "\n"
    root.tail = None


@editing
def in_a_second_statement(root):
    statement = find(root, "//saml:AttributeStatement")
    statement.addnext(root.makeelement(statement.tag))
    statement.getnext().append(find(root, SURNAME_VALUE).getparent())


@pytest.mark.parametrize(
    "edit",
    [
        indented,
        in_a_second_statement,
        lambda xml: xml.replace("saml2:", "").replace("xmlns:saml2=", "xmlns="),
        replacing("MUSTERMANN", "<![CDATA[MUSTER]]>&#77;ANN"),
        adding("//saml:Conditions", "<saml:OneTimeUse/>"),
        adding("//saml:AudienceRestriction", "<saml:Audience>urn:other</saml:Audience>"),
        setting("//saml:Conditions", NotBefore=None, NotOnOrAfter=None),
        setting("//saml:Conditions", NotBefore="2020-01-01T00:00:00.1234567+01:00"),
        removing("//saml:NameID"),
    ],
)
def test_other_ways_of_writing_a_response_are_understood(logins, edit):
    assert logins.claims(edit=edit)[f"{PROP}surname"] == "MUSTERMANN"
