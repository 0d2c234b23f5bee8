import base64
import os
from copy import deepcopy

import pytest
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from lxml import etree

from bundid_gate import limits
from bundid_gate.saml.keys import certificate_pem, private_pem
from tests.saml.login import adding, editing, find, removing, setting
from tests.support.santuario import ENC, ENC11, SHA1
from tests.support.service import SETTINGS, key_pair

KEY, CONTENT = "//xenc:EncryptedKey", "//xenc:EncryptedData"
VALUE = "/xenc:CipherData/xenc:CipherValue"


def flipping(holder, position):
    def change(root):
        data = bytearray(base64.b64decode(find(root, holder + VALUE).text))
        data[position] ^= 1
        find(root, holder + VALUE).text = base64.b64encode(data)

    return editing(change)


def holding(plain, bits=256, label=None, mask=hashes.SHA1):
    """Puts other bytes in the assertion's place, as anyone with our certificate can."""

    def change(root):
        secret, nonce = AESGCM.generate_key(bits), os.urandom(12)
        oaep = padding.OAEP(padding.MGF1(mask()), hashes.SHA1(), label)
        wrapped = key_pair("encryption").key.public_key().encrypt(secret, oaep)
        find(root, KEY + VALUE).text = base64.b64encode(wrapped)
        content = nonce + AESGCM(secret).encrypt(nonce, plain, None)
        find(root, CONTENT + VALUE).text = base64.b64encode(content)

    return editing(change)


def signed_assertion(login):
    response = etree.fromstring(login.response(signed=["assertion"], content=None))
    return etree.tostring(find(response, "saml:Assertion"))


def test_an_unencrypted_assertion_is_refused(logins):
    assert logins.refusal(content=None) == "assertion-not-encrypted"


@pytest.mark.parametrize(
    "options",
    [
        {"content": ENC + "aes128-cbc"},
        {"content": ENC + "aes256-cbc"},
        {"transport": (ENC + "rsa-1_5", "-", "-")},
        {"edit_encrypted": setting(f"{KEY}//ds:DigestMethod", Algorithm=ENC + "ripemd160")},
    ],
)
def test_cbc_and_other_key_transports_are_refused(logins, options):
    assert logins.refusal(**options) == "algorithm-not-allowed"


def test_all_decryption_failures_look_the_same(logins):
    login = logins.begin()
    response, assertion = login.response(signed=["assertion"]), signed_assertion(login)
    login.refusal(b"junk")
    usual = login.appearance()
    edits = [
        flipping(KEY, -1),
        *(flipping(CONTENT, position) for position in (0, 100, -1)),
        setting(KEY + VALUE, text="AAAA"),
        setting(CONTENT + VALUE, text="AAAA"),
        removing(KEY),
        lambda _: login.response(certificate=key_pair("stranger").certificate),
        holding(assertion, bits=128),
        holding(assertion, label=b"unstated"),
        holding(assertion + assertion),
        holding(b"\xff"),
        holding(b"<a/>"),
        holding(b"<!DOCTYPE a>" + assertion),
        holding(b"<a>" * 50 + b"</a>" * 50),
    ]
    for edit in edits:
        assert login.refusal(edit(response)) == "decryption-failed"
        assert login.appearance() == usual
    for old, new in [(b"MUSTERMANN", b"FORGED"), (b'PrefixList="', b'PrefixList="' + b"a " * 99)]:
        assert login.refusal(holding(assertion.replace(old, new))(response)) != "decryption-failed"
        assert login.appearance() == usual
    assert login.claims(holding(assertion)(response))["loa"] == 4


def test_the_content_may_have_a_declaration_and_a_label(logins):
    login = logins.begin()
    plain = b'<?xml version="1.0" encoding="UTF-8"?>\n' + signed_assertion(login)
    response = holding(plain, label=b"abc")(login.response(signed=[]))
    labelled = adding(f"{KEY}/xenc:EncryptionMethod", "<xenc:OAEPparams>YWJj</xenc:OAEPparams>")
    assert login.claims(labelled(response))["loa"] == 4


def test_the_mask_may_be_sha224(logins):
    login = logins.begin()
    response = login.response(signed=[], transport=(ENC11 + "rsa-oaep", SHA1, ENC11 + "mgf1sha224"))
    assert login.claims(holding(signed_assertion(login), mask=hashes.SHA224)(response))["loa"] == 4


def test_the_content_may_use_the_namespaces_around_it(logins):
    login = logins.begin()
    declaration = b' xmlns:saml2="urn:oasis:names:tc:SAML:2.0:assertion"'
    assertion = signed_assertion(login)
    assert declaration in assertion
    response = holding(assertion.replace(declaration, b""))(login.response(signed=[]))
    assert login.claims(response)["loa"] == 4


def test_a_cipher_reference_is_not_followed(logins):
    def refer(xml):
        xml = removing(CONTENT + VALUE)(xml)
        return adding(f"{CONTENT}/xenc:CipherData", '<xenc:CipherReference URI="#x"/>')(xml)

    assert logins.refusal(edit_encrypted=refer) == "response-malformed"


def test_the_wrapped_keys_are_limited(logins):
    def wrapped_keys(count):
        def change(root):
            ours = find(root, KEY)
            for _ in range(count - 1):
                ours.addprevious(deepcopy(ours))
                find(ours.getprevious(), f".{VALUE}").text = "AAAA"

        return editing(change)

    assert logins.claims(edit_encrypted=wrapped_keys(limits.WRAPPED_KEYS))["loa"] == 4
    login = logins.begin()
    response = login.response(edit_encrypted=wrapped_keys(limits.WRAPPED_KEYS + 1))
    assert login.refusal(response) == "xml-too-complex"
    assert f"at most {limits.WRAPPED_KEYS} wrapped keys" in login.page.text


def test_each_of_our_keys_opens_an_assertion(logins_with):
    old = key_pair("stranger")
    files = {"old.key": private_pem(old.key), "old.crt": certificate_pem(old.certificate)}
    both = [*SETTINGS["keys"]["encryption"], {"key": "old.key", "certificate": "old.crt"}]
    logins = logins_with(files, keys=SETTINGS["keys"] | {"encryption": both})
    transport = (ENC11 + "rsa-oaep", SHA1, "-")
    for certificate in (None, old.certificate):
        assert logins.claims(certificate=certificate, transport=transport)["loa"] == 4
