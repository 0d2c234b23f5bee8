from tests.fuzz import requests, saml, settings

TARGETS = {
    "response": saml.response,
    "assertion": saml.assertion,
    "metadata": saml.metadata,
    "paths": requests.paths,
    "cookies": requests.cookies,
    "forms": requests.forms,
    "forward-auth": requests.forward_auth,
    "settings": settings.settings,
}
