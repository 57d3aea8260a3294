"""One real community: its logbook, today's list and fitting its risks."""
