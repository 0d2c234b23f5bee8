"""Logging in on the pages of a simulator that runs as another process."""

import base64
from urllib.parse import urlsplit

from tests.support.browser import Browser


def log_in(browser, path, way):
    """Goes to the path, logs in as Erika, and returns the page that the browser ends up on."""
    address, fields = browser.get(path).form
    simulator = Browser(urlsplit(address).port)
    address, fields = simulator.submit(address, fields).form
    chosen = fields | {"persona": "erika", "way": way}
    acs_url, fields = simulator.submit(address, chosen).form
    response = base64.b64decode(fields["SAMLResponse"])
    return browser.follow(browser.post_back(acs_url, response, fields["RelayState"]))
