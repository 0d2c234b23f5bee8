"""Enveloped XML signatures, in the one shape that SAML needs."""

import re
from collections.abc import Collection, Iterable

import xmlsec
from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding
from lxml import etree

from bundid_gate import limits
from bundid_gate.refusal import Reason, Refusal
from bundid_gate.saml.keys import KeyPair, certificate_base64, private_pem, public_pem
from bundid_gate.saml.xml import DS, NAMESPACES, SAML, Element, at_most_one, one, too_complex

_MORE = "http://www.w3.org/2001/04/xmldsig-more#"
_MORE_2007 = "http://www.w3.org/2007/05/xmldsig-more#"
RSA_SHA256 = _MORE + "rsa-sha256"
RSA_PSS_SHA256 = _MORE_2007 + "sha256-rsa-MGF1"
SIGNATURE_METHODS = frozenset(
    uri
    for bits in (256, 384, 512)
    for uri in (f"{_MORE}rsa-sha{bits}", f"{_MORE_2007}sha{bits}-rsa-MGF1")
)

SHA256 = "http://www.w3.org/2001/04/xmlenc#sha256"
DIGESTS: dict[str, hashes.HashAlgorithm] = {
    SHA256: hashes.SHA256(),
    _MORE + "sha384": hashes.SHA384(),
    "http://www.w3.org/2001/04/xmlenc#sha512": hashes.SHA512(),
}

_EXCLUSIVE = "http://www.w3.org/2001/10/xml-exc-c14n#"
# SAML allows both forms. They give the same bytes here, since parsing drops comments.
_CANONICAL = (_EXCLUSIVE, _EXCLUSIVE + "WithComments")
_ENVELOPED = "http://www.w3.org/2000/09/xmldsig#enveloped-signature"
# By local name, which is how xmlsec finds the list.
_PREFIX_LISTS = etree.XPath(".//@*[local-name() = 'PrefixList']", regexp=False, smart_strings=False)
_AS_LETTERS = str.maketrans("_-.", "aaa")


class Verifier:
    """Checks signatures against the given certificates' keys, and against no others."""

    def __init__(self, certificates: Iterable[x509.Certificate]) -> None:
        self._keys = [_key(public_pem(certificate)) for certificate in certificates]

    def verify(self, element: Element) -> None:
        """Checks the element's own signature, then removes it: what remains was all signed."""
        signature = at_most_one(element, DS + "Signature")
        if signature is None:
            raise Refusal(Reason.SIGNATURE_MISSING)
        _check_shape(signature, element.get("ID", ""))
        # A key that comes with the message proves nothing, so xmlsec never sees it.
        for offered in signature.findall(DS + "KeyInfo"):
            signature.remove(offered)
        if not any(_holds(signature, element, key) for key in self._keys):
            raise Refusal(Reason.SIGNATURE_INVALID, "it fits no key in the metadata")
        element.remove(signature)


def _check_shape(signature: Element, element_id: str) -> None:
    parts = [child.tag for child in signature if child.tag != DS + "KeyInfo"]
    if parts != [DS + "SignedInfo", DS + "SignatureValue"]:
        raise Refusal(Reason.SIGNATURE_INVALID, "it has unexpected parts")
    info = one(signature, DS + "SignedInfo")
    references = info.findall(DS + "Reference")
    # xmlsec reads the URI as an XPointer, so only a plain name is sure to mean this element.
    if not _is_plain_name(element_id) or [r.get("URI") for r in references] != [f"#{element_id}"]:
        raise Refusal(Reason.SIGNATURE_INVALID, "it must refer to its own element, and only to it")
    transforms = [step.get("Algorithm") for step in references[0].iterfind(f"{DS}Transforms/*")]
    if transforms not in [[_ENVELOPED, canonical] for canonical in _CANONICAL]:
        raise Refusal(Reason.ALGORITHM_NOT_ALLOWED, "Transforms")
    _allow(info, "CanonicalizationMethod", _CANONICAL)
    _allow(info, "SignatureMethod", SIGNATURE_METHODS)
    _allow(references[0], "DigestMethod", DIGESTS)
    for prefixes in _PREFIX_LISTS(info):
        if len(re.split(r"\s", prefixes)) > limits.SIGNATURE_PREFIXES:
            raise too_complex(f"{limits.SIGNATURE_PREFIXES} prefixes in a signature")


def _is_plain_name(text: str) -> bool:
    return text.isascii() and text.translate(_AS_LETTERS).isalnum()


def _allow(parent: Element, name: str, allowed: Collection[str]) -> None:
    if one(parent, DS + name).get("Algorithm") not in allowed:
        raise Refusal(Reason.ALGORITHM_NOT_ALLOWED, name)


def _holds(signature: Element, element: Element, key: xmlsec.Key) -> bool:
    try:
        _context(element, key).verify(signature)
    except xmlsec.Error:
        return False
    return True


def _context(element: Element, key: xmlsec.Key) -> xmlsec.SignatureContext:
    context = xmlsec.SignatureContext()
    context.key = key
    # Raises if the ID already names another element, for example through xml:id.
    context.register_id(element, "ID")
    return context


def _key(pem: bytes) -> xmlsec.Key:
    return xmlsec.Key.from_memory(pem, xmlsec.constants.KeyDataFormatPem)


class Signer:
    def __init__(self, pair: KeyPair) -> None:
        self._pair = pair
        self._key = _key(private_pem(pair.key))

    def sign(self, element: Element, algorithm: str) -> None:
        # Written out, because xmlsec's template builder has no constant for RSA-PSS.
        signature = etree.fromstring(
            f'<ds:Signature xmlns:ds="{NAMESPACES["ds"]}"><ds:SignedInfo>'
            f'<ds:CanonicalizationMethod Algorithm="{_EXCLUSIVE}"/>'
            f'<ds:SignatureMethod Algorithm="{algorithm}"/>'
            f'<ds:Reference URI="#{element.get("ID")}"><ds:Transforms>'
            f'<ds:Transform Algorithm="{_ENVELOPED}"/><ds:Transform Algorithm="{_EXCLUSIVE}"/>'
            f'</ds:Transforms><ds:DigestMethod Algorithm="{SHA256}"/><ds:DigestValue/>'
            "</ds:Reference></ds:SignedInfo><ds:SignatureValue/></ds:Signature>"
        )
        one(element, SAML + "Issuer").addnext(signature)
        _context(element, self._key).sign(signature)
        holder = signature
        for name in ("KeyInfo", "X509Data", "X509Certificate"):
            holder = etree.SubElement(holder, DS + name)
        holder.text = certificate_base64(self._pair.certificate)

    def sign_query(self, query: bytes, algorithm: str) -> bytes:
        """The detached signature of the HTTP-Redirect binding."""
        return self._pair.key.sign(query, query_padding(algorithm), hashes.SHA256())


def query_padding(algorithm: str) -> padding.AsymmetricPadding:
    if algorithm == RSA_PSS_SHA256:
        return padding.PSS(padding.MGF1(hashes.SHA256()), padding.PSS.DIGEST_LENGTH)
    return padding.PKCS1v15()
