"""What BundID's error responses say."""

import json
import re

from bundid_gate.bundid.attributes import normal_oid

ATTRIBUTES_MISSING = "IDP_REQUIRED_ATTRIBUTES_MISSING"
REQUEST_FAULTS = (
    "saml-request-not-signed",
    "akdb-extension-missing",
    "akdb-extension-v1-deprecated",
    "requested-attributes-empty",
    "requested-attributes-missing-name",
    "empty-authentication-methods",
    "organization-display-name-missing",
)


def missing_attributes(detail: str) -> tuple[str, ...] | None:
    """The OIDs that a StatusDetail reports missing, or None if it reports something else."""
    try:
        errors = json.loads(detail, strict=False)["errors"]
        messages = [str(e.get("message")) for e in errors if e["code"] == ATTRIBUTES_MISSING]
    except (ValueError, LookupError, TypeError, RecursionError):
        return None
    if not messages:
        return None
    found = re.findall(r"urn:oid: ?\d+(?:\.\d+)+", " ".join(messages))
    return tuple(dict.fromkeys(map(normal_oid, found)))
