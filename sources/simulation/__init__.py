"""Seeded, made-up Operating Days in which everything happens."""

from offerstream.sources.simulation.log import Scenario, simulate

__all__ = ["Scenario", "simulate"]
