"""The explorer: views of a log or a live market, served over HTTP or saved as a report.

A worker imports `access` from here, so this file imports nothing.
"""
