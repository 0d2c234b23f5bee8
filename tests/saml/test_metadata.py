"""Reading an identity provider's metadata."""

import re
import subprocess
import time

import pytest
from cryptography import x509

from bundid_gate.saml.keys import KeyPair, certificate_base64, private_pem
from bundid_gate.saml.metadata import MetadataError, read_idp_metadata
from tests.saml.login import PREFIXES, editing, find, removing, setting
from tests.support.programs import program
from tests.support.santuario import ENTITY_ID, SSO_URL, Santuario
from tests.support.service import key_pair

CERTIFICATE, POST = "//ds:X509Certificate", "//md:SingleSignOnService[1]"
PAST = "2020-01-01T00:00:00Z"


def read(edit, entity_id=None):
    return read_idp_metadata(edit(Santuario().metadata()), entity_id=entity_id, now=time.time())


def grouped(*others, attributes=""):
    start = f'<EntitiesDescriptor xmlns="{PREFIXES["md"]}" {attributes}>'.encode()
    return lambda xml: start + b"".join(others) + xml + b"</EntitiesDescriptor>"


def saved_as(declared, encoding):
    prologue = f'<?xml version="1.0" encoding="{declared}"?>\r\n<!-- Behörde -->'
    return lambda xml: (prologue + xml.decode()).encode(encoding)


def with_a_chain(xml):
    issuer = certificate_base64(key_pair("stranger").certificate)
    more = f"<ds:X509Certificate>{issuer}</ds:X509Certificate></ds:X509Data>"
    return xml.replace(b"</ds:X509Data>", more.encode())


@editing
def in_pem_armour(root):
    holder = find(root, CERTIFICATE)
    lines = re.findall(".{1,64}", holder.text)
    holder.text = "\n ".join(["-----BEGIN CERTIFICATE-----", *lines, "-----END CERTIFICATE-----"])


@editing
def after_a_saml_1_role(root):
    old = {"protocolSupportEnumeration": "urn:oasis:names:tc:SAML:1.1:protocol"}
    root.insert(0, root.makeelement(root[0].tag, old))


@pytest.mark.parametrize(
    "edit",
    [
        grouped(),
        setting("//md:KeyDescriptor", use=None),
        setting("/*", validUntil="2999-01-01T00:00:00Z"),
        saved_as("UTF-8", "utf-8-sig"),
        saved_as("UTF-16", "utf-16"),
        saved_as("UTF-16", "utf-8"),
        saved_as("ISO-8859-1", "latin-1"),
        lambda xml: b'\n<?xml version="1.0"?><?xml-stylesheet href="a.xsl"?>' + xml,
        with_a_chain,
        in_pem_armour,
        after_a_saml_1_role,
    ],
)
def test_metadata_is_read_however_it_is_written(edit):
    metadata = read(edit)
    assert (metadata.entity_id, metadata.sso_urls["post"]) == (ENTITY_ID, SSO_URL)
    assert metadata.certificates == (Santuario().pair.certificate,)


def test_one_of_several_entities_is_chosen_by_name():
    both = grouped(Santuario(entity_id="urn:other", pair=key_pair("stranger")).metadata())
    assert read(both, ENTITY_ID).certificates == (Santuario().pair.certificate,)
    with pytest.raises(MetadataError, match="name one with entity_id"):
        read(both)
    with pytest.raises(MetadataError, match="urn:third"):
        read(both, "urn:third")


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda xml: b" \n", "empty"),
        (lambda xml: b"<html>Wartung</html>", "no entity"),
        (lambda xml: xml[:-1], "not well-formed"),
        (lambda xml: b"<!DOCTYPE a>" + xml, "DTD"),
        (saved_as("UTF-8", "latin-1"), "save it as UTF-8"),
        (saved_as("nonsense", "utf-8"), "encoding"),
        (setting("/*", validUntil=PAST), "expired"),
        (setting("/*/*", validUntil=PAST), "expired"),
        (grouped(attributes=f'validUntil="{PAST}"'), "expired"),
        (setting("//md:KeyDescriptor", use="encryption"), "no signing certificate"),
        (removing("//md:KeyDescriptor"), "no signing certificate"),
        (setting(CERTIFICATE, text="AAAA"), "cannot be read"),
        (setting(POST, Location="http://idp.invalid/"), "not an https URL"),
        (setting(POST, Location="javascript:a"), "not an https URL"),
        (setting(POST, Location="https://idp.invalid; script-src *"), "not an https URL"),
        (lambda xml: xml.replace(b":bindings:", b":other:"), "no SingleSignOnService"),
    ],
)
def test_unfit_metadata_is_refused_with_its_cause(edit, message):
    with pytest.raises(MetadataError, match=message):
        read(edit)


def test_a_short_key_is_not_trusted():
    short = KeyPair.generate("short", 1024)
    both = Santuario().metadata(short.certificate)
    assert read(lambda _: both).certificates == (Santuario().pair.certificate,)


def test_a_certificate_only_holds_a_key(logins_with, tmp_path, clock):
    """Signed with SHA-1, meant for something else, and expired."""
    key = tmp_path / "idp.key"
    key.write_bytes(private_pem(Santuario().pair.key))
    options = ["-sha1", "-days", "1", "-subj", "/CN=idp", "-addext", "keyUsage=cRLSign"]
    pem = subprocess.check_output([program("openssl"), "req", "-x509", "-key", key, *options])
    pair = KeyPair(Santuario().pair.key, x509.load_pem_x509_certificate(pem))
    clock.advance(minutes=48 * 60)
    logins = logins_with({"idp-metadata.xml": Santuario(pair=pair).metadata()})
    assert logins.claims()["loa"] == 4
    assert "the certificate expire" in str(logins.service.config().warnings)
