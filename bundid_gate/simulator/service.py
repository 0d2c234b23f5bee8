"""What the simulator knows of a service: its SAML metadata, from whatever product."""

import re
import time
from dataclasses import dataclass

from cryptography import x509
from saml2 import BINDING_HTTP_POST

from bundid_gate.saml.metadata import MetadataError, certificates_of, read_role
from bundid_gate.saml.xml import MD, Element

TRUE = ("true", "1")
_ALGORITHM_DECLARATIONS = (
    "{urn:oasis:names:tc:SAML:metadata:algsupport}*",
    MD + "EncryptionMethod",
)


@dataclass(frozen=True, slots=True)
class Service:
    entity_id: str
    acs_urls: dict[str, str]
    """By index, the default first."""
    signing: tuple[x509.Certificate, ...]
    encryption: x509.Certificate
    objections: list[str]
    """Why BundID's portal would not take this metadata."""


def read_service(metadata: bytes) -> Service:
    entity_id, role = read_role(metadata, "SPSSODescriptor", entity_id=None, now=time.time())
    consumers = role.findall(f"{MD}AssertionConsumerService[@Binding='{BINDING_HTTP_POST}']")
    consumers.sort(key=lambda consumer: consumer.get("isDefault") not in TRUE)
    acs_urls = {
        consumer.get("index", f"unnumbered {number}"): url
        for number, consumer in enumerate(consumers)
        if is_web_address(url := consumer.get("Location", "").strip())
    }
    if not acs_urls:
        raise MetadataError("it has no AssertionConsumerService with a URL for HTTP-POST")
    return Service(
        entity_id,
        acs_urls,
        certificates_of(role, "signing"),
        certificates_of(role, "encryption")[0],
        _objections(entity_id, next(role.iterancestors())),
    )


def is_web_address(url: str) -> bool:
    return url.startswith(("https://", "http://"))


def _objections(entity_id: str, entity: Element) -> list[str]:
    found = [f"the attribute {name}" for name in ("validUntil", "ID") if name in entity.attrib]
    if not re.fullmatch(r"https://[^/:]+(/.*)?", entity_id):
        found.append("an entity ID that is not an https URL without a port")
    if next(entity.iter(*_ALGORITHM_DECLARATIONS), None) is not None:
        found.append("algorithm declarations")
    return [f"BundID does not take metadata with {each}." for each in found]
