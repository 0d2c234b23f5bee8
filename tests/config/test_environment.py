import pytest
from lxml import etree

from tests.support.command import errors, row, run

KC = "KC_SPI_SAML_AUTHENTICATION_PREPROCESSOR_BUNDID_PROTOCOL_"


def explain(service, env, path="/konto"):
    return run(service.folder, "explain", "GET", path, env=env)


def request_of(result):
    return etree.fromstring(result.stdout[result.stdout.index("<samlp:") :])


def switches(result):
    methods = request_of(result).iterfind(".//{*}AuthnMethods/*")
    return {etree.QName(method).localname: method[0].text for method in methods}


def test_keycloaks_six_variables_shape_the_request(service):
    service.change(
        idps={"Konto": {"metadata": "idp-metadata.xml"}},
        organization_display_name=None,
        online_service_id="from the file",
    )
    result = explain(
        service,
        {
            KC + "ACTIVE_FOR_IDP": "konto",
            KC + "MINIMUM_STORK_LEVEL": "3",
            KC + "ONLINE_SERVICE_ID": "BMI-4711",
            KC + "ORGANIZATION_DISPLAY_NAME": "Amt für <Tests>",
            KC + "ENABLED_AUTHN_METHODS": "EID, eidas,",
            KC + "DISABLED_AUTHN_METHODS": "fink",
        },
    )
    request = request_of(result)
    assert request.findtext(".//{*}AuthnContextClassRef") == "STORK-QAA-Level-3"
    assert request.findtext(".//{*}OnlineServiceId") == "BMI-4711"
    assert request.findtext(".//{*}OrganizationDisplayName") == "Amt für <Tests>"
    assert switches(result) == {"eID": "true", "eIDAS": "true", "FINK": "false"}
    assert result.stderr == ""


def test_unknown_repeated_and_contradictory_methods_only_draw_warnings(service):
    env = {KC + "ENABLED_AUTHN_METHODS": "eID,eid,Pass", KC + "DISABLED_AUTHN_METHODS": "eID"}
    result = explain(service, env)
    assert switches(result) == {"eID": "true"}
    for words in ('"eid" is repeated', '"Pass" is unknown', "counts as enabled"):
        assert words in result.stderr


@pytest.mark.parametrize(
    ("env", "level"),
    [
        ({}, "2"),
        ({KC + "MINIMUM_STORK_LEVEL": ""}, "2"),
        ({KC + "MINIMUM_STORK_LEVEL": "0"}, "1"),
        ({KC + "MINIMUM_STORK_LEVEL": "3", "BUNDID_GATE_MINIMUM_LOA": "hoch"}, "4"),
        (
            {KC.replace("_BUNDID_PROTOCOL_", "__BUNDID_PROTOCOL__") + "MINIMUM_STORK_LEVEL": "3"},
            "3",
        ),
        ({"BUNDID_GATE_ROUTES__2__LOA": "3"}, "3"),
        ({"BUNDID_GATE_ROUTES": "[{path: /konto, loa: 4}]"}, "4"),
        ({"BUNDID_GATE_PORT": "tcp://127.0.0.1:80", "BUNDID_GATE_SERVICE_HOST": "127.0.0.1"}, "2"),
    ],
)
def test_ours_rank_above_keycloaks_and_both_above_the_file(service, env, level):
    service.change(minimum_loa=2)
    assert row(explain(service, env), "Level").split()[0] == level


@pytest.mark.parametrize(
    ("variable", "value", "words"),
    [
        ("BUNDID_GATE_MINIMUM_LAO", "3", 'did you mean "minimum_loa"'),
        ("BUNDID_GATE_LOG__FORMAT", "xml", "'text' or 'json'"),
        ("BUNDID_GATE_ROUTES__99__LOA", "3", "is a list of 6"),
        ("BUNDID_GATE_ROUTES", "[{]", "check the brackets"),
        (KC + "MINIMUM_STORK_LEVEL", "5", "not a level"),
    ],
)
def test_a_fault_names_its_variable(service, variable, value, words):
    (error,) = errors(run(service.folder, "check", env={variable: value}))
    assert error.startswith(f"{variable}: error")
    assert words in error


def test_a_misspelt_keycloak_variable_draws_a_warning(service):
    result = run(service.folder, "check", env={KC + "MINIMUM_STORK_LEVL": "3", "PATH": "/"})
    (warning,) = result.stderr.splitlines()
    assert 'did you mean "MINIMUM_STORK_LEVEL"' in warning
