"""Making a log: the table reader, the importers, reconstruction and simulation."""
