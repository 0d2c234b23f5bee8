"""The gate's own endpoints: logging in and out, and what a session has left."""
