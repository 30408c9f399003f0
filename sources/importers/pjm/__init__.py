"""Data Miner's offers and PJM's load, as the days that a reconstruction starts from."""
