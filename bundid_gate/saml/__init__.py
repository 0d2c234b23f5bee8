"""SAML messages, their signatures and their encryption. Knows nothing of HTTP or cookies."""
