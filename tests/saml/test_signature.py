"""Only what the provider's key has signed is believed."""

from copy import deepcopy

import pytest
from lxml import etree

from tests.saml.login import (
    PROP,
    STATUS,
    adding,
    editing,
    failure,
    find,
    removing,
    replacing,
    setting,
)
from tests.support.santuario import (
    DSIG,
    ENVELOPED,
    EXCLUSIVE,
    MORE,
    SHA1,
    SURNAME,
    Santuario,
)
from tests.support.service import key_pair

INCLUSIVE = "http://www.w3.org/TR/2001/REC-xml-c14n-20010315"
XPATH = "http://www.w3.org/TR/1999/REC-xpath-19991116"
ASSERTION, SIGNATURE = "/*/saml:Assertion", "/*/saml:Assertion/ds:Signature"
each_place = pytest.mark.parametrize("place", ["assertion", "response"])
other_name = replacing("MUSTERMANN", "FORGED")


@pytest.fixture
def plain(logins_with):
    """A gate that takes unencrypted assertions, so that only the signature protects them."""
    levels = {"STORK-QAA-Level-4": 4}
    idp = {"levels": levels, "subject": SURNAME, "allow_unencrypted": True}
    return logins_with(idps={"staff": {"metadata": "idp-metadata.xml"} | idp})


@each_place
def test_one_signature_over_the_assertion_is_enough(logins, place):
    assert logins.claims(signed=[place])["loa"] == 4


def test_an_unsigned_response_is_refused(logins):
    assert logins.refusal(signed=[]) == "signature-missing"


def test_each_signature_that_is_present_must_hold(logins):
    assert logins.refusal(edit_signed=other_name) == "signature-invalid"
    login = logins.begin()
    assert login.refusal(setting("/*", Consent="x")(login.response())) == "signature-invalid"


@each_place
def test_a_key_offered_in_the_message_counts_for_nothing(logins, place):
    stranger = Santuario(logins.idp.clock, seal=logins.idp.seal, pair=key_pair("stranger"))
    assert logins.refusal(idp=stranger, signed=[place]) == "signature-invalid"


def test_key_info_is_never_read(logins):
    def misleading(xml):
        xml = setting("//ds:X509Certificate", text="no certificate")(xml)
        return adding("//ds:KeyInfo", '<ds:RetrievalMethod URI="#nowhere"/>')(xml)

    assert logins.claims(edit_signed=misleading)["loa"] == 4
    assert logins.claims(edit_signed=removing("//ds:KeyInfo"))["loa"] == 4


def test_each_certificate_in_the_metadata_is_accepted(logins_with, seal, clock):
    old, new = Santuario(clock, seal=seal), Santuario(clock, seal=seal, pair=key_pair("stranger"))
    logins = logins_with({"idp-metadata.xml": old.metadata(new.pair.certificate)})
    assert [logins.claims(idp=idp)["loa"] for idp in (old, new)] == [4, 4]


@each_place
@pytest.mark.parametrize(
    "shape",
    [
        {"signature": DSIG + "rsa-sha1"},
        {"signature": MORE + "rsa-sha224"},
        {"signature": "http://www.w3.org/2007/05/xmldsig-more#sha1-rsa-MGF1"},
        {"digest": SHA1},
        {"canonical": INCLUSIVE},
        {"transforms": [ENVELOPED]},
        {"transforms": [ENVELOPED, INCLUSIVE]},
        {"transforms": [ENVELOPED, XPATH, EXCLUSIVE]},
        {"transforms": [ENVELOPED, EXCLUSIVE, EXCLUSIVE]},
    ],
)
def test_a_true_signature_with_another_algorithm_is_refused(logins, place, shape):
    assert logins.refusal(signed=[place], **shape) == "algorithm-not-allowed"


@pytest.mark.parametrize(
    "edit",
    [
        setting("//ds:SignatureMethod", Algorithm=MORE + "hmac-sha256"),
        setting("//ds:Transform[2]", Algorithm="http://www.w3.org/TR/1999/REC-xslt-19991116"),
    ],
)
def test_no_hmac_or_style_sheet_is_run(logins, edit):
    assert logins.refusal(edit_signed=edit) == "algorithm-not-allowed"


def test_exclusive_canonicalisation_may_name_comments(logins):
    form = EXCLUSIVE + "WithComments"
    assert logins.claims(canonical=form, transforms=[ENVELOPED, form])["loa"] == 4


@pytest.mark.parametrize(
    "references", [[""], ["#xpointer(/)"], ["#_status"], ["#_own", "#_own"], ["#_own", "#_status"]]
)
def test_a_true_signature_must_refer_to_its_own_element_alone(logins, references):
    login = logins.begin()
    xml = setting("/*", ID="_own")(login.response(signed=[]))
    xml = setting("//samlp:Status", ID="_status")(xml).decode()
    signed = logins.idp.seal.sign(xml, "_own", logins.idp.pair, references=references)
    assert login.refusal(signed.encode()) == "signature-invalid"
    assert "must refer to its own element" in login.logged["detail"]


def test_an_id_cannot_be_an_xpointer(logins):
    login = logins.begin()
    xml = setting("/*", ID="xpointer(/)")(login.response(signed=[])).decode()
    signed = logins.idp.seal.sign(xml, "xpointer(/)", logins.idp.pair)
    assert login.refusal(signed.encode()) == "signature-invalid"


def test_a_signature_carries_no_object(logins):
    assert logins.refusal(edit_signed=adding(SIGNATURE, "<ds:Object/>")) == "signature-invalid"


def forged(assertion, new_id, keeps_signature):
    copy = deepcopy(assertion)
    find(copy, f".//saml:Attribute[@Name='{SURNAME}']/*").text = "FORGED"
    copy.set("ID", new_id or copy.get("ID"))
    if not keeps_signature:
        copy.remove(find(copy, "ds:Signature"))
    return copy


def under(parent, *tags):
    for tag in tags:
        parent = etree.SubElement(parent, tag)
    return parent


def signature_of(element):
    own = element.find(f"{{{DSIG}}}Signature")
    return under(element, f"{{{DSIG}}}Signature") if own is None else own


# Where the signed element goes, once a forged one has taken its place.
HIDING_PLACES = {
    "before": lambda root, fake, true: fake.addprevious(true),
    "after": lambda root, fake, true: fake.addnext(true),
    "inside": lambda root, fake, true: fake.append(true),
    "around": lambda root, fake, true: (root.append(true), true.append(fake)),
    "extensions": lambda root, fake, true: under(root, "Extensions").append(true),
    "object": lambda root, fake, true: under(signature_of(fake), "Object").append(true),
    "key info": lambda root, fake, true: signature_of(fake).append(true),
    "nowhere": lambda root, fake, true: None,
}


def test_a_moved_copied_or_wrapped_assertion_lets_nobody_in(plain):
    for name, hide in HIDING_PLACES.items():
        login = plain.begin()
        response = login.response(signed=["assertion"], content=None)
        for new_id, keeps_signature in [(i, k) for i in ("", "_new") for k in (True, False)]:
            root = etree.fromstring(response)
            true = find(root, ASSERTION)
            fake = forged(true, new_id, keeps_signature)
            root.replace(true, fake)
            hide(root, fake, true)
            unsigned = "signature-invalid" if keeps_signature else "signature-missing"
            expected = unsigned if name == "nowhere" else "response-malformed"
            assert login.refusal(etree.tostring(root)) == expected, name
        assert login.claims(response)["sub"] == "staff:MUSTERMANN"


@pytest.mark.parametrize("holder", ["/*", "/*/ds:Signature", "/*/ds:Signature/ds:KeyInfo"])
@pytest.mark.parametrize("new_id", ["", "_new"])
def test_a_signed_response_inside_a_forged_one_lets_nobody_in(logins, holder, new_id):
    login = logins.begin()
    true = etree.fromstring(login.response(signed=["response"]))
    fake = etree.fromstring(login.response(signed=[], edit=other_name))
    fake.set("ID", new_id or true.get("ID"))
    fake.insert(1, find(true, "ds:Signature"))
    find(fake, holder).append(true)
    assert login.refusal(etree.tostring(fake)) == "response-malformed"


@pytest.mark.parametrize(
    ("holder", "status", "reason"),
    [
        ("/*", "Success", "signature-invalid"),
        ("/*", "Requester", "signature-invalid"),
        ("/*/ds:Signature/ds:KeyInfo", "Requester", "response-malformed"),
    ],
)
def test_a_signed_error_vouches_for_no_assertion(logins, holder, status, reason):
    login = logins.begin()
    error = etree.fromstring(login.response(**failure("AuthnFailed")))
    unsigned = etree.fromstring(login.response(signed=[]))
    find(error, holder).append(find(unsigned, "saml:EncryptedAssertion"))
    find(error, "samlp:Status/samlp:StatusCode").set("Value", STATUS + status)
    assert login.refusal(etree.tostring(error)) == reason


@pytest.mark.parametrize("path", ["//saml:EncryptedAssertion", ASSERTION])
def test_two_assertions_are_refused_though_both_are_signed(logins, path):
    login = logins.begin()
    content = {} if "Encrypted" in path else {"content": None}
    second = find(etree.fromstring(login.response(signed=["assertion"], **content)), path)
    both = login.response(edit_encrypted=editing(lambda root: root.append(second)))
    assert login.refusal(both) == "response-malformed"


@pytest.mark.parametrize(
    "options",
    [
        {"edit": adding(ASSERTION, "<saml:Advice><saml:Assertion/></saml:Advice>")},
        {"edit_encrypted": adding("//samlp:Status", "<ds:Signature/>")},
        {"edit_encrypted": adding("//samlp:Status", '<x Id="_same"/><x xml:id="_same"/>')},
        {"edit": adding(ASSERTION, '<x Id="_same"/><x id="_same"/>')},
        {"edit": editing(lambda r: find(r, "//saml:Subject").set("Id", r.get("ID")))},
    ],
)
def test_even_the_provider_may_not_nest_assertions_or_repeat_ids(logins, options):
    assert logins.refusal(**options) == "response-malformed"


def test_a_comment_does_not_cut_a_value_short(logins):
    claims = logins.claims(edit_signed=replacing("MUSTERMANN", "MUSTER<!-- -->MANN"))
    assert claims[f"{PROP}surname"] == "MUSTERMANN"


def test_a_comment_between_elements_does_no_harm(logins):
    claims = logins.claims(edit_signed=lambda xml: xml.replace("><", "><!-- --><"))
    assert claims["loa"] == 4


def test_a_comment_holds_no_digest(logins):
    def hide_the_true_digest(xml):
        return other_name(xml).replace("<ds:DigestValue>", "<ds:DigestValue><!--AAAA-->")

    assert logins.refusal(edit_signed=hide_the_true_digest) == "signature-invalid"


def test_a_processing_instruction_in_a_value_is_refused(plain):
    edit = replacing("MUSTERMANN", "MUSTER<?x MANN?>")
    assert plain.refusal(edit=edit, content=None) == "response-malformed"
    assert plain.refusal(edit=edit) == "decryption-failed"
