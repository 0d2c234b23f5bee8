"""The AKDB extension of the request, version 2."""

from collections.abc import Mapping

from lxml import etree

AKDB = "https://www.akdb.de/request/2018/09"
CLASSIC_UI = "https://www.akdb.de/request/2018/09/classic-ui/v1"
TRUST_LEVEL = f"{{{AKDB}}}TrustLevel"
LANGUAGES = ("de", "en", "ru", "uk")
DISPLAY_NAME_LENGTH = 50


def authentication_request(
    *,
    attributes: Mapping[str, bool],
    methods: Mapping[str, bool],
    organization: str,
    online_service_id: str,
    language: str,
    back_url: str | None,
) -> etree._Element:
    """`attributes` says for each OID whether it is required, `methods` which are enabled."""
    root = etree.Element(
        f"{{{AKDB}}}AuthenticationRequest",
        {"Version": "2", "EnableStatusDetail": "true"},
        nsmap={"akdb": AKDB, "classic-ui": CLASSIC_UI},
    )
    if methods:
        listed = _add(root, "AuthnMethods")
        for method, enabled in methods.items():
            _add(_add(listed, method), "Enabled").text = str(enabled).lower()
    requested = _add(root, "RequestedAttributes")
    for oid, required in attributes.items():
        _add(requested, "RequestedAttribute").attrib.update(
            {"Name": oid, "RequiredAttribute": str(required).lower()}
        )
    display = _add(_add(root, "DisplayInformation"), "Version", CLASSIC_UI)
    for name, text in (
        ("OrganizationDisplayName", organization),
        ("Lang", language),
        ("BackURL", back_url),
        ("OnlineServiceId", online_service_id),
    ):
        if text:
            _add(display, name, CLASSIC_UI).text = text
    return root


def _add(parent: etree._Element, name: str, namespace: str = AKDB) -> etree._Element:
    return etree.SubElement(parent, f"{{{namespace}}}{name}")
