"""A stand-in for BundID, and the demo. Nothing that guards an app imports this."""
