"""Seeded, made-up Operating Days in which everything happens."""

from offerstream.replay.simulation.log import Scenario, simulate

__all__ = ["Scenario", "simulate"]
