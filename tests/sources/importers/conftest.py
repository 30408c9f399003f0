import json

import pytest

from tests.sources.importers.helpers import run

MINIMAL = {
    "resources": "resource,kind\n007,Combustion Turbine\n1E5,steam\n",
    "offers": "resource,day,basis,mw1,price1,eco_max_mw\n007,2026-07-15,price,50,30,50\n",
}


@pytest.fixture
def imported(tmp_path):
    """Imports the minimal tables with these added or replaced, and gives the events of one type."""

    def imported(kind=None, **tables):
        for name, text in (MINIMAL | tables).items():
            (tmp_path / f"{name}.csv").write_text(text)
        result = run("import", "tables", tmp_path, "--out", "-")
        imported.notes = result.stderr
        events = map(json.loads, result.stdout.splitlines())
        return [event for event in events if kind in (None, event["type"])]

    return imported


@pytest.fixture
def example(tmp_path):
    run("template", tmp_path / "example")
    return tmp_path / "example"
