"""XML that is refused before anything in it is believed."""

import codecs

import pytest

from bundid_gate import limits
from tests.saml.login import adding, setting

END = b"</saml2p:Response>"


def many(pattern, count):
    return "".join(pattern.format(number) for number in range(count))


# Each makes XML that brings a response to this count, given what the Response element has.
LIMITS = {
    "deep": (limits.XML_DEPTH, lambda n: "<a>" * (n - 1) + "</a>" * (n - 1)),
    "attributes on an element": (limits.XML_ATTRIBUTES, lambda n: "<a" + many(" a{}=''", n) + "/>"),
    "namespaces in scope": (
        limits.XML_NAMESPACES,
        lambda n: "<a xmlns='urn:a'><a" + many(" xmlns:n{}='urn:a'", n - 2) + "/></a>",
    ),
    "characters in a namespace": (
        limits.XML_NAMESPACE_LENGTH,
        lambda n: f"<a xmlns='{'urn:'.ljust(n, 'a')}'/>",
    ),
}


@pytest.mark.parametrize("name", LIMITS)
def test_a_limit_is_exact_and_is_named(logins, name):
    most, make = LIMITS[name]
    login = logins.begin()
    response = login.response(signed=["assertion"])
    past, within = (response.replace(END, make(n).encode() + END) for n in (most + 1, most))
    assert login.refusal(past) == "xml-too-complex"
    assert f"at most {most} {name}" in login.page.text
    assert login.claims(within)["loa"] == 4


@pytest.mark.parametrize(("node", "size"), [(b"<a/>", 1), (b"<a b='' c=''></a>", 3)])
def test_the_nodes_are_limited(logins, node, size):
    login = logins.begin()
    response, count = login.response(signed=["assertion"]), limits.XML_NODES // size
    assert login.refusal(response.replace(END, node * count + END)) == "xml-too-complex"
    assert f"at most {limits.XML_NODES} nodes" in login.page.text
    assert login.claims(response.replace(END, node * (count - 100) + END))["loa"] == 4


def test_the_signatures_are_limited(logins):
    login = logins.begin()
    response = adding("/*", "<ds:Signature/>" * limits.XML_SIGNATURES)(login.response())
    assert login.refusal(response) == "xml-too-complex"
    assert f"at most {limits.XML_SIGNATURES} signatures" in login.page.text


def test_the_prefixes_of_a_signature_are_limited(logins):
    login, most = logins.begin(), limits.SIGNATURE_PREFIXES
    edit = setting("//*[@PrefixList]", PrefixList=many(" n{}", most + 1).strip())
    assert login.refusal(edit(login.response())) == "xml-too-complex"
    assert f"at most {most} prefixes" in login.page.text


def test_the_post_back_is_limited(logins):
    login = logins.begin()
    assert login.refusal(login.response() + b" " * limits.POST_BACK_BYTES) == "body-too-large"
    assert f"at most {limits.POST_BACK_BYTES} bytes" in login.page.text


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be", "utf-32", "cp037"])
@pytest.mark.parametrize(
    "dtd", ["", '[<!ENTITY a "aaaa"><!ENTITY b "&a;&a;&a;">]', 'SYSTEM "{file}"']
)
def test_a_dtd_is_refused_in_any_encoding(logins, tmp_path, encoding, dtd):
    file = tmp_path / "response.dtd"
    file.write_text('<!ENTITY a "a">')
    login = logins.begin()
    body = login.response().decode().partition("\n")[2]
    prologue = f'<?xml version="1.0" encoding="{encoding}"?><!DOCTYPE a {dtd.format(file=file)}>'
    assert login.refusal((prologue + body).encode(encoding)) == "response-malformed"


@pytest.mark.parametrize(
    "change",
    [
        lambda response: b"",
        lambda response: response[:-1],
        lambda response: response + b"<a/>",
        lambda response: response + b"<?a b?>",
        lambda response: response.replace(END, b"&secret;" + END),
        lambda response: response.replace(END, b"<secret:a/>" + END),
        lambda response: response.replace(END, b"\xff" + END),
        lambda response: response.replace(b"saml2p:Response", b"saml2p:LogoutResponse"),
    ],
)
def test_what_is_not_one_well_formed_response_is_refused(logins, change, capfd):
    login = logins.begin()
    assert login.refusal(change(login.response(signed=["assertion"]))) == "response-malformed"
    assert "secret" not in f"{login.logged} {capfd.readouterr()}"


def test_a_byte_order_mark_does_no_harm(logins):
    login = logins.begin()
    assert login.claims(codecs.BOM_UTF8 + login.response())["loa"] == 4
