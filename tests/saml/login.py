"""Logins at a running gate, answered by Santuario, and edits to those answers."""

import re

from lxml import etree

from tests.support.santuario import stamp

PROP = "ba.bundid_prop_"
STATUS = "urn:oasis:names:tc:SAML:2.0:status:"
PREFIXES = {
    "samlp": "urn:oasis:names:tc:SAML:2.0:protocol",
    "saml": "urn:oasis:names:tc:SAML:2.0:assertion",
    "md": "urn:oasis:names:tc:SAML:2.0:metadata",
    "ds": "http://www.w3.org/2000/09/xmldsig#",
    "xenc": "http://www.w3.org/2001/04/xmlenc#",
    "akdb": "https://www.akdb.de/request/2018/09",
    "ui": "https://www.akdb.de/request/2018/09/classic-ui/v1",
}


class Logins:
    def __init__(self, service, idp, audit):
        self.service, self.idp, self.audit = service, idp, audit

    def begin(self, path="/antrag", browser=None, **headers):
        return Login(self, browser or self.service.browser(), path, **headers)

    def claims(self, path="/antrag", **options):
        login = self.begin(path)
        return login.claims(login.response(**options))

    def refusal(self, path="/antrag", **options):
        login = self.begin(path)
        return login.refusal(login.response(**options))


class Login:
    """A browser that has left for its identity provider."""

    def __init__(self, logins, browser, path, **headers):
        self._logins, self.browser, self.path = logins, browser, path
        self.leaving = browser.get(path, **headers)
        self.request_xml, self.state = self.leaving.saml_request
        self.request = etree.fromstring(self.request_xml)
        self.acs_url = self.request.get("AssertionConsumerServiceURL")
        self.page = None
        """The gate's answer to the last post."""

    def response(self, idp=None, certificate=None, **options):
        return (idp or self._logins.idp).respond(
            self.request.get("ID"),
            self.acs_url,
            find(self.request, "saml:Issuer").text,
            certificate or self._logins.service.folder / "keys/encryption.crt",
            **options,
        )

    def post(self, response):
        self.page = self.browser.post_back(self.acs_url, response, self.state)
        return self.page

    def claims(self, response):
        """What the app is told once the response is accepted."""
        assert self.post(response).status == 303, self._logins.audit()[-1:]
        return self.browser.follow(self.page).json()["claims"]

    def refusal(self, response):
        """The reason in the log, once it is shown that there is no session and nothing is told."""
        page, line = self.post(response), self._logins.audit()[-1]
        assert 400 <= page.status < 500
        assert line["event"] == "refusal"
        assert line["request_id"] in page.text
        assert line["reason"] not in page.text
        assert self.browser.fetch(self.path).status == 401
        self.logged = line
        return line["reason"]

    def appearance(self):
        """All that a visitor gets to see of the last refusal, but for its reference and date."""
        headers = [pair for pair in self.page.headers.items() if pair[0].lower() != "date"]
        return self.page.status, headers, self.page.text.replace(self.logged["request_id"], "")


def find(element, path):
    (found,) = element.xpath(path, namespaces=PREFIXES)
    return found


def find_all(element, path):
    return element.xpath(path, namespaces=PREFIXES)


def editing(change):
    """Makes an edit of the XML's text out of a function that changes its tree."""

    def edit(xml):
        root = etree.fromstring(xml if isinstance(xml, bytes) else xml.encode())
        changed = change(root)
        text = etree.tostring(root if changed is None else changed, encoding="unicode")
        return text.encode() if isinstance(xml, bytes) else text

    return edit


def setting(path, **attributes):
    """None removes an attribute; `text` is the element's text."""

    def change(root):
        element = find(root, path)
        for name, value in attributes.items():
            if name == "text":
                element.text = value
            elif value is None:
                del element.attrib[name]
            else:
                element.set(name, value)

    return editing(change)


def dating(path, name, clock, seconds):
    return setting(path, **{name: stamp(clock() + seconds)})


def removing(path):
    return editing(lambda root: find(root, path).getparent().remove(find(root, path)))


def adding(path, xml):
    """Appends elements, which may use any of PREFIXES."""
    declared = " ".join(f'xmlns:{prefix}="{uri}"' for prefix, uri in PREFIXES.items())
    return editing(
        lambda root: find(root, path).extend(etree.fromstring(f"<x {declared}>{xml}</x>"))
    )


def replacing(old, new):
    def edit(xml):
        assert old in xml
        return xml.replace(old, new, 1)

    return edit


def failure(code, more=""):
    """The options for an error response, which has no assertion."""
    status = (
        f'<saml2p:Status><saml2p:StatusCode Value="{STATUS}Requester">'
        f'<saml2p:StatusCode Value="{STATUS}{code}"/></saml2p:StatusCode>{more}</saml2p:Status>'
    )
    return {
        "edit": lambda xml: re.sub("<saml2p:Status>.*</saml2:Assertion>", lambda _: status, xml),
        "signed": ["response"],
        "content": None,
    }
