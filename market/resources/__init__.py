"""A resource's state: commitments, breaker, clocks and the offer in use."""
