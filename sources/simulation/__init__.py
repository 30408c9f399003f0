"""Seeded, made-up Operating Days that exercise most of the market rules."""

from offerstream.sources.simulation.log import Scenario, simulate

__all__ = ["Scenario", "simulate"]
