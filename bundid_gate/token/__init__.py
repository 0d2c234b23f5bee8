"""The JWT that tells an app who is logged in."""
