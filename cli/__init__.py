"""The `offerstream` command. Nothing here is public Python API."""
