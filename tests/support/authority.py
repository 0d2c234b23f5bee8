"""A certificate authority of the test's own, and a server certificate from it."""

import ipaddress
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec

from bundid_gate.saml.keys import certificate_pem, private_pem


class TlsFiles(NamedTuple):
    ca: Path
    certificate: Path
    key: Path


def tls_files(folder, address="127.0.0.1"):
    ca_key, key = (ec.generate_private_key(ec.SECP256R1()) for _ in range(2))
    signs_certificates = x509.KeyUsage(*[False] * 5, True, *[False] * 3)
    ca = _issue("CA", ca_key, ca_key, x509.BasicConstraints(True, None), signs_certificates)
    names = x509.SubjectAlternativeName([x509.IPAddress(ipaddress.ip_address(address))])
    folder.mkdir(parents=True, exist_ok=True)
    files = TlsFiles(folder / "ca.crt", folder / "server.crt", folder / "server.key")
    files.ca.write_bytes(ca)
    files.certificate.write_bytes(_issue("server", key, ca_key, names))
    files.key.write_bytes(private_pem(key))
    return files


def _issue(name, key, ca_key, *extensions):
    now = datetime.now(UTC)
    builder = (
        x509.CertificateBuilder()
        .issuer_name(x509.Name.from_rfc4514_string("CN=CA"))
        .subject_name(x509.Name.from_rfc4514_string(f"CN={name}"))
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - timedelta(days=1))
        .not_valid_after(now + timedelta(days=1))
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(key.public_key()), False)
        .add_extension(
            x509.AuthorityKeyIdentifier.from_issuer_public_key(ca_key.public_key()), False
        )
    )
    for extension in extensions:
        builder = builder.add_extension(extension, True)
    return certificate_pem(builder.sign(ca_key, hashes.SHA256()))
