"""Today's list: whom to test this morning, from a site's log, with its page."""
