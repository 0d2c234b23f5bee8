"""The `login` endpoint."""

import random
import string
from urllib.parse import urlencode

import pytest

from bundid_gate import limits
from tests.support.browser import NAVIGATION

ORIGIN = "https://antrag.example.de"


def login(**parameters):
    return f"/_bundid/login?{urlencode(parameters)}"


def noise(length):
    return "".join(random.Random(length).choices(string.ascii_letters + string.digits, k=length))


def test_next_stays_on_this_site(running):
    for elsewhere in (
        "https://other.example/",
        f"{ORIGIN}.other.example/",
        f"{ORIGIN}@other.example/",
        f"{ORIGIN}//other.example/",
        "//other.example/",
        "/\\other.example/",
        "/\t/other.example/",
        "@other.example",
        "javascript:alert(1)",
        "/a\r\nSet-Cookie: a=b",
        "/_bundid/login",
    ):
        browser = running.browser()
        assert browser.get(login(next=elsewhere)).status == 400, elsewhere
        assert not browser.cookies


@pytest.mark.parametrize(
    ("given", "reached"),
    [
        ("/a?x=1&y=%26#step3", "/a?x=1&y=%26#step3"),
        (f"{ORIGIN}/konto?a", "/konto?a"),
        ("/straße 1", "/stra%C3%9Fe%201"),
        ("", "/"),
    ],
)
def test_the_login_ends_at_next(running, given, reached):
    browser = running.browser()
    back = browser.post_back(*running.answer(browser.get(login(next=given))))
    assert (back.status, back.location) == (303, ORIGIN + reached)


def test_a_long_query_comes_back_exactly_and_relay_state_stays_short(running):
    browser, address = running.browser(), f"/konto?x=1&y=%26&z=%2f+{noise(2048)}"
    leaving = browser.get(address)
    assert len(leaving.saml_request[1]) <= 80
    assert browser.post_back(*running.answer(leaving)).location == ORIGIN + address


def test_next_is_limited_in_length(running):
    longest = "/" + noise(limits.NEXT_BYTES - 1)
    assert running.log_in(running.browser(), longest).json()["path"] == longest
    for address in (f"{longest}a", login(next=f"{longest}a")):
        reply = running.browser().get(address)
        assert reply.status == 414
        assert f"at most {limits.NEXT_BYTES} bytes" in reply.text


def test_loa_only_raises(start):
    service = start(minimum_loa=2)

    def level(**parameters):
        return service.asked(service.browser().get(login(**parameters))).level

    assert level(next="/antrag", loa=1) == 3
    assert level(next="/antrag", loa="hoch") == 4
    assert level(next="/", loa=1) == 2
    assert level(next="/ausweis", **{"for": "GET /konto"}) == 4
    assert level(next="/konto", **{"for": "POST /antrag/1/absenden"}) == 4


def test_a_parameter_that_makes_no_sense_is_refused(running):
    for bad in ({"loa": 5}, {"loa": "x"}, {"form": "<x>"}, {"for": "GET //other.example"}):
        assert running.browser().get(login(**bad)).status == 400, bad


def test_the_browsers_language_is_passed_to_bundid(running):
    for wish, language in (("uk, en;q=0.5", "uk"), ("fr, en-GB;q=0.8", "en"), ("fr", "de")):
        leaving = running.browser().get(login(), NAVIGATION | {"Accept-Language": wish})
        assert running.asked(leaving).language == language


def test_back_url_is_the_setting_and_never_the_visitors(start):
    service = start(back_url=f"{ORIGIN}/start")
    leaving = service.browser().get("/konto", NAVIGATION | {"Referer": f"{ORIGIN}/other"})
    assert service.asked(leaving).back_url == f"{ORIGIN}/start"
    assert leaving.html.xpath("//a/@href") == [f"{ORIGIN}/start"]


def test_fifty_unfinished_logins_keep_the_cookie_header_small(running):
    browser = running.browser()
    pages = [browser.get(f"/konto?{noise(number * 30)}") for number in range(50)]
    assert len(browser.cookie_header()) < 7000
    short = [browser.get(f"/konto?{number}") for number in range(10)]
    assert len(browser.cookies) == limits.PENDING_LOGINS
    assert browser.post_back(*running.answer(pages[0])).status == 400
    assert browser.post_back(*running.answer(short[-3])).location == f"{ORIGIN}/konto?7"


def test_images_and_scripts_start_no_login(running):
    browser, image = running.browser(), {"Accept": "image/*", "Sec-Fetch-Mode": "no-cors"}
    assert browser.send("GET", "/konto/1.png", headers=image).status == 401
    assert browser.send("GET", "/_bundid/login", headers=image).status == 400
    assert not browser.cookies


def test_fetch_gets_401_with_the_way_to_log_in(running, clock):
    browser = running.citizen()
    clock.advance(minutes=6)
    reply = browser.fetch("/ausweis?a=1")
    assert (reply.status, reply.headers["Content-Type"]) == (401, "application/problem+json")
    assert 'acr_values="STORK-QAA-Level-4"' in reply.headers["WWW-Authenticate"]
    assert running.log_in(browser, reply.json()["login_url"]).json()["query"] == "a=1"


@pytest.mark.parametrize("arrives", ["/dienst", ""], ids=["prefix kept", "prefix stripped"])
def test_addresses_follow_public_url_and_never_host(start, arrives):
    service = start(public_url=f"{ORIGIN}/dienst", ingress_strips_prefix=not arrives)
    browser = service.browser()
    other = NAVIGATION | {"Host": "internal:8080", "X-Forwarded-Host": "other.example"}

    def behind_ingress(url):
        return url.replace(f"{ORIGIN}/dienst", arrives)

    first = browser.send("GET", f"{arrives}/antrag?a=1", headers=other)
    assert first.location.startswith(f"{ORIGIN}/dienst/_bundid/login?")
    leaving = browser.send("GET", behind_ingress(first.location), headers=other)
    assert service.asked(leaving).level == 3
    acs, *answer = service.answer(leaving)
    assert acs == f"{ORIGIN}/dienst/_bundid/acs"
    assert browser.post_back(behind_ingress(acs), *answer).location == f"{ORIGIN}/dienst/antrag?a=1"


def test_a_flood_of_starts_gets_429_and_spares_those_who_are_logged_in(start, clock):
    service = start(limits={"login_starts_per_second": 0.5})
    citizen, stranger = service.citizen("Benutzername"), service.browser()
    under_way = [stranger.get("/_bundid/login") for _ in range(3)]
    assert [page.status for page in under_way] == [200] * 3

    excess = stranger.get("/_bundid/login")
    assert (excess.status, excess.headers["Retry-After"]) == (429, "5")
    assert "at most 0.5 a second" in excess.text
    assert stranger.post_back(*service.answer(under_way[0])).status == 303
    assert citizen.get("/konto").status == 200
    assert service.log_in(citizen, "/ausweis").json()["claims"]["loa"] == 4
    clock.advance(2)
    assert service.browser().get("/_bundid/login").status == 200
