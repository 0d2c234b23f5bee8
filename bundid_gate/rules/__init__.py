"""Which rule a request falls under, and what a session must show to pass it."""
