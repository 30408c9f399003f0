"""Local market power: the three pivotal supplier test and offer capping (6.4.1)."""
