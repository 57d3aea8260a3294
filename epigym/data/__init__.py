"""Plain data: communities, model settings and scenarios."""
