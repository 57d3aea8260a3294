"""Running and scoring episodes."""
