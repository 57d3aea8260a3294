"""What the manager does and knows: the budget, tests, quarantine and the records, for every backend."""
