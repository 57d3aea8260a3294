"""A backend decides who is infected: ours, Covasim's or a user's own. `protocol.py` says what it must do."""
