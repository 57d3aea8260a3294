"""These policies do not learn. `epigym.make_policy` builds them by name."""
