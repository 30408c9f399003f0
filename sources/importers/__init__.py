"""Importers: published data and people's own tables, turned into events."""
