"""A backend decides who is infected. `protocol.py` says what it must do."""
