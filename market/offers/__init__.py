"""Offers: their form, when they may change, and the limits on their prices."""
