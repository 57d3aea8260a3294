"""Plans for testing and staying at home, compared on one site, with their page."""
