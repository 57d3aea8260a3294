"""What a task is: the community, the disease, the frictions and the calendar."""
