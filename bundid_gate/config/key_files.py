"""Keys and certificates in the forms that people have them in."""

import base64
import binascii
import re
import warnings
from collections.abc import Iterator
from contextlib import suppress

from cryptography import x509
from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.types import PrivateKeyTypes
from cryptography.hazmat.primitives.serialization import pkcs12

from bundid_gate import text


class KeyFileError(ValueError):
    pass


def read_certificate(data: bytes) -> x509.Certificate:
    for der in _binary_forms(data, "CERTIFICATE"):
        with suppress(ValueError, x509.InvalidVersion):
            return x509.load_der_x509_certificate(der)
    raise KeyFileError("holds no certificate; give it as PEM, DER or base64")


def read_key(
    data: bytes, password: bytes | None
) -> tuple[PrivateKeyTypes, x509.Certificate | None]:
    """The private key, and the certificate if the same file holds one."""
    pem = re.search(r"-----BEGIN ([A-Z ]*PRIVATE KEY)-----.*?-----END \1-----", _text(data), re.S)
    with suppress(ValueError, TypeError, UnsupportedAlgorithm):
        if pem:
            lines = "\n".join(line.strip() for line in pem[0].splitlines())
            key = serialization.load_pem_private_key(
                lines.encode(), password if "ENCRYPTED" in lines else None
            )
            return key, read_certificate(data) if "BEGIN CERTIFICATE" in _text(data) else None
    for der in _binary_forms(data, "PKCS12"):
        with suppress(ValueError, TypeError, UnsupportedAlgorithm):
            return serialization.load_der_private_key(der, password), None
        with suppress(ValueError, UnsupportedAlgorithm), warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Java and Windows write BER, which draws a warning.
            bundled, certificate, _ = pkcs12.load_key_and_certificates(der, password)
            if bundled is not None:
                return bundled, certificate
    if pem is None and "BEGIN CERTIFICATE" in _text(data):
        raise KeyFileError("holds a certificate but no private key; name the key's file here")
    if password:
        raise KeyFileError("cannot be opened; check the password, and that it is PEM or PKCS#12")
    raise KeyFileError("holds no readable private key; if it has a password, set password_file")


def _text(data: bytes) -> str:
    # Only the ASCII parts matter, so any one-byte code page will do.
    try:
        return text.decode(data, "latin-1")
    except text.NotText:
        return ""


def _binary_forms(data: bytes, label: str) -> Iterator[bytes]:
    """The file itself, and what its PEM block or bare base64 encodes."""
    yield data
    content = _text(data)
    block = re.search(f"-----BEGIN {label}-----(.*?)-----END", content, re.S)
    with suppress(binascii.Error, ValueError):
        yield base64.b64decode("".join((block[1] if block else content).split()), validate=True)
