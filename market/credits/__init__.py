"""Operating Reserve credits (3.2.3)."""
