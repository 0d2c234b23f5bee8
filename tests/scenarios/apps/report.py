"""What every app in the scenarios answers: the request as its framework understood it."""


def report(method, path, headers, identity):
    return {
        "method": method,
        "path": path,
        "headers": {name.lower(): value for name, value in headers},
        "loa": identity and identity.loa,
        "attributes": identity and dict(identity.attributes),
    }
