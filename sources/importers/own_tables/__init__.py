"""A person's own tables of resources, offers, commitments, telemetry and dispatch, as a log."""
