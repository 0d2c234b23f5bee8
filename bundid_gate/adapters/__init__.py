"""Between servers and the gate. Adapters translate, and hold no rule."""
