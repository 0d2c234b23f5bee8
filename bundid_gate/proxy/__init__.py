"""The server, and forwarding to the app."""
