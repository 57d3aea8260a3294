"""What `gnn` and the other agents both build on. It imports nothing else of `agents`."""
