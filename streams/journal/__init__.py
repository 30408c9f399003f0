"""Work on the journal as a whole: seed, export, verify, rebuild and upgrade."""
