"""`bundid-gate serve`, set up with `init`, takes what Apache Santuario has sealed."""

import itertools
import subprocess
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.serialization import load_pem_private_key

from tests.saml.login import PROP, Logins
from tests.support.browser import Browser
from tests.support.programs import GATE, free_port, running
from tests.support.santuario import (
    ENC,
    ENC11,
    GCM128,
    GCM256,
    MORE,
    MORE_2007,
    OAEP_MIXED,
    OAEP_SHA1,
    OAEP_SHA256,
    PKCS1,
    PSS,
    SHA1,
    SHA256,
    Santuario,
)

PUBLIC_URL = "https://antrag.example.de"
SHA384, SHA512 = MORE + "sha384", ENC + "sha512"


@pytest.fixture(scope="module")
def served(tmp_path_factory, seal, echo_url):
    folder, port, idp = tmp_path_factory.mktemp("init"), free_port(), Santuario(seal=seal)
    options = ["--organization", "Stadt Musterhausen", "--online-service-id", "BMI-A1234"]
    subprocess.run([*GATE, "init", folder, "--public-url", PUBLIC_URL, *options], check=True)
    (folder / "idp-metadata.xml").write_bytes(idp.metadata())
    file = folder / "gate.yaml"
    settings = file.read_text().replace("http://127.0.0.1:8000", echo_url)
    file.write_text(settings.replace("  mail:\n", "  postalAddress:\n  localityName:\n"))
    log = folder / "gate.log"
    with running([*GATE, "serve", "-c", file, "--port", port, "--workers", 2], port, log):
        service = SimpleNamespace(folder=folder, browser=lambda: Browser(port, PUBLIC_URL))
        yield Logins(service, idp, lambda: log.read_text().splitlines())


def test_init_makes_a_strong_key_for_each_use(served):
    files = [served.service.folder / f"keys/{use}.key" for use in ("signing", "encryption")]
    signing, encryption = (load_pem_private_key(f.read_bytes(), None).public_key() for f in files)
    assert signing != encryption
    assert signing.key_size == encryption.key_size == 4096
    assert {file.stat().st_mode & 0o777 for file in files} == {0o600}


def assert_logs_in(served, **algorithms):
    claims = served.claims(**algorithms)
    assert claims["loa"] == 4
    assert claims[f"{PROP}postalAddress"] == "HEIDESTRAẞE 17"
    assert claims[f"{PROP}localityName"] == "KÖLN"


@pytest.mark.parametrize("signature", [PSS, PKCS1])
@pytest.mark.parametrize("content", [GCM128, ENC11 + "aes192-gcm", GCM256])
@pytest.mark.parametrize("transport", [OAEP_SHA1, OAEP_MIXED, OAEP_SHA256])
@pytest.mark.parametrize("key_place", ["inline", "sibling"])
def test_each_combination_logs_in(served, signature, content, transport, key_place):
    assert_logs_in(
        served, signature=signature, content=content, transport=transport, key_place=key_place
    )


@pytest.mark.parametrize("digest", [SHA256, SHA384, SHA512])
@pytest.mark.parametrize("bits", [384, 512])
def test_longer_hashes_log_in(served, digest, bits):
    for signature in (f"{MORE}rsa-sha{bits}", f"{MORE_2007}sha{bits}-rsa-MGF1"):
        assert_logs_in(served, signature=signature, digest=digest)


@pytest.mark.parametrize("digest", ["-", SHA1, SHA256, SHA384, SHA512])
def test_each_form_of_oaep_logs_in(served, digest):
    # Santuario 2.1 names mgf1sha224 but then uses SHA-1, so test_encryption.py has that one.
    masks = ["-", *(f"{ENC11}mgf1sha{bits}" for bits in (1, 256, 384, 512))]
    forms = [(ENC + "rsa-oaep-mgf1p", "-"), *itertools.product([ENC11 + "rsa-oaep"], masks)]
    for form, mask in forms:
        assert_logs_in(served, transport=(form, digest, mask))


def test_a_response_is_good_once_across_workers(served):
    login = served.begin()
    response, browsers = login.response(), [login.browser.copy() for _ in range(12)]
    pages = [browser.post_back(login.acs_url, response, login.state) for browser in browsers]
    assert [page.status for page in pages] == [303] + [400] * 11
