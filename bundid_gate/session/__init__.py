"""The cookies, and how long what they say stays true."""
