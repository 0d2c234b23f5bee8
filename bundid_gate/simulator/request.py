"""Reading a service's request as strictly as BundID does."""

import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import unquote_plus

from cryptography import x509
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import rsa
from saml2 import BINDING_HTTP_POST

from bundid_gate import limits
from bundid_gate.bundid.attributes import normal_oid
from bundid_gate.bundid.extension import AKDB, CLASSIC_UI
from bundid_gate.bundid.levels import BY_CLASS_REFERENCE
from bundid_gate.refusal import Refusal
from bundid_gate.saml import xml
from bundid_gate.saml.metadata import certificates_of, read_role
from bundid_gate.saml.signature import RSA_PSS_SHA256, RSA_SHA256, Verifier, query_padding
from bundid_gate.saml.xml import MD, SAML, SAMLP, Element

_AKDB, _UI = f"{{{AKDB}}}", f"{{{CLASSIC_UI}}}"
_TRUE = ("true", "1")


class Unanswerable(Exception):
    """There is no address to which even an error could be sent."""


@dataclass(frozen=True, slots=True)
class Service:
    entity_id: str
    acs_urls: list[str]
    signing: tuple[x509.Certificate, ...]
    encryption: x509.Certificate


@dataclass(slots=True)
class Asked:
    service: Service
    id: str
    acs_url: str
    relay_state: str | None
    fault: str = ""
    """Why the request is refused. If it is, the rest is not filled in."""
    level: int = 1
    attributes: dict[str, bool] = field(default_factory=dict)
    methods: dict[str, bool] = field(default_factory=dict)
    organization: str = ""
    language: str = "de"
    back_url: str = ""


def read_service(metadata: bytes) -> Service:
    entity_id, role = read_role(metadata, "SPSSODescriptor", entity_id=None, now=time.time())
    consumers = role.iterfind(f"{MD}AssertionConsumerService[@Binding='{BINDING_HTTP_POST}']")
    return Service(
        entity_id,
        [consumer.get("Location", "") for consumer in consumers],
        certificates_of(role, "signing"),
        certificates_of(role, "encryption")[0],
    )


def read_request(
    message: str, *, is_redirect: bool, destination: str, find: Callable[[str], Service]
) -> Asked:
    """`message` is the form's body, or the query string, as it was sent."""
    sent = dict(part.partition("=")[::2] for part in message.split("&"))
    try:
        data = xml.from_base64(unquote_plus(sent.get("SAMLRequest", "")))
        if is_redirect:
            data = zlib.decompressobj(-15).decompress(data, limits.POST_BACK_BYTES)
        request = xml.parse(data)
    except (Refusal, zlib.error):
        raise Unanswerable("SAMLRequest is missing, or cannot be read.") from None
    if request.tag != SAMLP + "AuthnRequest":
        raise Unanswerable("SAMLRequest holds no AuthnRequest.")
    service = find(xml.text_of(request.find(SAML + "Issuer")))
    acs_url = request.get("AssertionConsumerServiceURL") or next(iter(service.acs_urls), "")
    if acs_url not in service.acs_urls or not acs_url.startswith(("https://", "http://")):
        raise Unanswerable("AssertionConsumerServiceURL is not in the service's metadata.")

    relay_state = unquote_plus(sent["RelayState"]) if "RelayState" in sent else None
    asked = Asked(service, request.get("ID", ""), acs_url, relay_state)
    if not (_query_is_signed(sent, service) if is_redirect else _is_signed(request, service)):
        asked.fault = "saml-request-not-signed"
    elif request.get("Destination") != destination:
        asked.fault = f"Destination must be {destination}"
    else:
        asked.fault = _read_extension(request, asked) or _read_level(request, asked)
    return asked


def _is_signed(request: Element, service: Service) -> bool:
    try:
        Verifier(service.signing).verify(request)
    except Refusal:
        return False
    return True


def _query_is_signed(sent: dict[str, str], service: Service) -> bool:
    algorithm = unquote_plus(sent.get("SigAlg", ""))
    names = [name for name in ("SAMLRequest", "RelayState", "SigAlg") if name in sent]
    signed = "&".join(f"{name}={sent[name]}" for name in names).encode()
    for certificate in service.signing if algorithm in (RSA_SHA256, RSA_PSS_SHA256) else ():
        with suppress(InvalidSignature, Refusal):
            signature = xml.from_base64(unquote_plus(sent.get("Signature", "")))
            if isinstance(key := certificate.public_key(), rsa.RSAPublicKey):
                key.verify(signature, signed, query_padding(algorithm), hashes.SHA256())
                return True
    return False


def _read_extension(request: Element, asked: Asked) -> str:
    extension = request.find(f"{SAMLP}Extensions/{_AKDB}AuthenticationRequest")
    if extension is None:
        return "akdb-extension-missing"
    if extension.get("Version") != "2":
        return "akdb-extension-v1-deprecated"
    asked.attributes = {
        normal_oid(each.get("Name", "")): each.get("RequiredAttribute") in _TRUE
        for each in extension.iterfind(f"{_AKDB}RequestedAttributes/{_AKDB}RequestedAttribute")
    }
    if not asked.attributes:
        return "requested-attributes-empty"
    if "" in asked.attributes:
        return "requested-attributes-missing-name"
    methods = extension.find(_AKDB + "AuthnMethods")
    if methods is not None:
        asked.methods = {
            xml.local_name(m.tag): xml.text_of(m.find(_AKDB + "Enabled")) in _TRUE for m in methods
        }
        if not asked.methods:
            return "empty-authentication-methods"

    def display(name: str) -> str:
        return xml.text_of(extension.find(f"{_AKDB}DisplayInformation/{_UI}Version/{_UI}{name}"))

    asked.organization, asked.language = display("OrganizationDisplayName"), display("Lang")
    asked.back_url = (
        display("BackURL") if display("BackURL").startswith(("https://", "http://")) else ""
    )
    if not asked.organization:
        return "organization-display-name-missing"
    return "" if display("OnlineServiceId") else "OnlineServiceId is missing"


def _read_level(request: Element, asked: Asked) -> str:
    references = request.iterfind(f"{SAMLP}RequestedAuthnContext/{SAML}AuthnContextClassRef")
    levels = [BY_CLASS_REFERENCE.get(xml.text_of(reference), 0) for reference in references]
    asked.level = min(levels, default=1)
    return "" if asked.level else "AuthnContextClassRef must be STORK-QAA-Level-1 to 4"
