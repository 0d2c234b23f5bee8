import re

import pytest
import yaml

from bundid_gate.exchange import Request
from bundid_gate.pages.language import preferred
from bundid_gate.pages.render import BUILT_IN
from tests.support.browser import NAVIGATION

TEXTS = yaml.safe_load((BUILT_IN.parent / "texts.yaml").read_bytes())


def test_every_page_has_the_same_words_in_both_languages():
    for name, words in TEXTS.items():
        assert words["de"].keys() == words["en"].keys(), name
        # A colon in a sentence would turn it into a mapping.
        steps = [step for each in words.values() for step in each.get("steps", ())]
        assert all(isinstance(step, str) for step in steps)


@pytest.mark.parametrize(
    ("header", "language"),
    [
        (b"", "de"),
        (b"en-US,en;q=0.9,de;q=0.8", "en"),
        (b"en;q=0.5, DE-at", "de"),
        (b"tr, en;q=0.1", "en"),
        (b"en;q=0", "de"),
        (b"*", "de"),
        (b"\xff;q=x,,en;q=", "de"),
    ],
)
def test_the_language_follows_the_browser(header, language):
    request = Request("GET", b"/", b"", {b"accept-language": header})
    assert preferred(request, ("de", "en")) == language


def test_english_is_declared_as_such(start):
    page = start().browser().get("/_bundid/logout", NAVIGATION | {"Accept-Language": "en"})
    assert page.heading == "Log out"
    assert page.html.get("lang") == page.headers["Content-Language"] == "en"


def test_no_cache_keeps_an_answer_and_pages_have_a_strict_policy(start):
    service = start()
    browser = service.browser()
    to_login = browser.send("GET", "/konto")
    leaving = browser.follow(to_login)
    back = browser.post_back(*service.answer(leaving))
    pages = [leaving, browser.get("/_bundid/logout"), browser.get("/_bundid/other")]
    for reply in (to_login, back, browser.fetch("/_bundid/session"), *pages):
        assert reply.headers["Cache-Control"] == "no-store"
    for page in pages:
        policy = page.headers["Content-Security-Policy"]
        assert policy.startswith("default-src 'none'; script-src 'self'; style-src 'self';")
        assert "frame-ancestors 'none'" in policy
        assert not page.html.xpath("//script[not(@src)] | //style | //@style | //@onload")
        for address in page.html.xpath("//@src | //link/@href"):
            assert browser.get(address).status == 200


def test_an_error_shows_the_logs_reference_and_not_the_reason(start, audit):
    service = start()
    browser = service.browser()
    acs, response, state = service.answer(browser.get("/konto"))
    page = browser.post_back(acs, response.replace(b'Version="2.0"', b'Version="2.0" a="b"'), state)
    assert audit()[-1]["reason"] == "signature-invalid"
    assert page.html.findtext(".//code") == audit()[-1]["request_id"]
    assert not re.search("signatur", page.text, re.I)


def test_missing_details_are_named_in_plain_words(start):
    required = {"required": True}
    own = required | {"oid": "urn:oid:1.2.3"}
    service = start(attributes={"givenName": required, "surname": required, "Hundemarke": own})
    page = service.log_in(service.browser(), persona="ohnename")
    assert (page.status, page.heading) == (403, "Es fehlen Angaben")
    assert page.html.xpath("//li/text()") == ["Vorname", "Hundemarke"]


def test_a_level_that_is_too_low_says_what_is_needed(start):
    service = start()
    page = service.log_in(service.browser(), "/ausweis", "Elster")
    assert (page.status, page.heading) == (403, "Diese Anmeldung reicht nicht aus")
    assert "Online-Ausweis" in page.text
    assert service.log_in(service.browser(), page.login_link).json()["path"] == "/ausweis"


def test_settings_and_addresses_stay_text(start):
    service = start(organization_display_name='<b>"Amt" & {{ 1 + 1 }}</b>')
    browser = service.browser()
    page = service.log_in(browser, '/ausweis?"><b>x', "Elster")
    assert page.html.findtext(".//header//strong") == '<b>"Amt" & {{ 1 + 1 }}</b>'
    assert not page.html.xpath("//b")


@pytest.fixture
def with_templates(service, serve):
    def run(files):
        (service.folder / "pages").mkdir()
        for name, content in files.items():
            (service.folder / "pages" / name).write_bytes(content)
        service.change(pages={"templates": "pages"})
        serve(service)
        return service.browser()

    return run


def test_a_folder_replaces_and_extends_templates_and_adds_files(with_templates):
    base = """{% extends "built-in/base.html" %}
      {% block footer %}<footer><img src="{{ endpoint('Wappen.PNG') }}"></footer>{% endblock %}"""
    logged_out = '{% extends "base.html" %}{% block title %}Tschüss{% endblock %}'
    browser = with_templates(
        {
            "base.html": base.encode(),
            "logged-out.html": logged_out.encode("utf-16"),
            "gate.css": b"body {}",
            "Wappen.PNG": b"arms",
            "notes.txt": b"private",
        }
    )
    assert browser.get("/_bundid/logged-out").heading == "Tschüss"
    page = browser.get("/_bundid/logout")
    assert page.heading == "Abmelden"
    assert browser.get(*page.html.xpath("//footer/img/@src")).body == b"arms"
    assert browser.get("/_bundid/gate.css").body == b"body {}"
    assert browser.get("/_bundid/notes.txt").status == 404


def test_a_template_that_fails_gives_way_to_the_built_in_one(with_templates, caplog):
    browser = with_templates({"leave.html": b"{{ no.such.thing }}"})
    assert browser.get("/konto").saml_request
    assert "the template for leave failed" in caplog.text
