"""The main job: log in, step up, reach the app, log out."""

import pytest

PROP = "ba.bundid_prop_"


def test_a_password_login_is_stepped_up_to_the_id_card(start, audit):
    service = start()
    browser = service.browser()
    assert browser.get("/").json()["claims"] is None

    first = service.log_in(browser, "/konto", "Benutzername").json()["claims"]
    assert (first["loa"], first[f"{PROP}localityName"]) == (1, "Köln")

    second = service.log_in(browser, "/ausweis", "eID").json()["claims"]
    assert (second["loa"], second[f"{PROP}postalAddress"]) == (4, "HEIDESTRAẞE 17")
    assert second["sub"] == first["sub"]
    assert second["sid"] != first["sid"]
    assert [(line["event"], line["reason"]) for line in audit()] == [
        ("refusal", "login-required"),
        ("login", "accepted"),
        ("refusal", "step-up-required"),
        ("step-up", "accepted"),
    ]


@pytest.mark.parametrize("binding", ["post", "redirect"])
@pytest.mark.parametrize("algorithm", ["rsa-sha256", "rsa-pss-sha256"])
def test_each_binding_and_algorithm_logs_in(start, binding, algorithm):
    idp = {"metadata": "idp-metadata.xml", "binding": binding, "signature_algorithm": algorithm}
    service = start(idps={"bundid": idp})
    assert service.log_in(service.browser(), "/antrag").json()["claims"]["loa"] == 4
