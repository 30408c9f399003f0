"""The live explorer. It replays the journal in a process of its own, which a worker starts."""
