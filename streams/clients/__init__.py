"""The parts behind `Publisher`, `follow`, `publish` and `tail`."""
