"""docs/importing.md, held to what the commands do."""

import re
import shlex
from datetime import timedelta
from pathlib import Path

from offerstream.sources.importers.own_tables.layouts import LAYOUTS
from tests.sources.importers.helpers import DAY, offer_row, run, stamps, starts, write_csv

PAGE = (Path(__file__).parents[3] / "docs/importing.md").read_text(encoding="utf-8")


def test_each_example_runs_and_prints_what_the_page_shows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = {"offers.csv": starts(DAY), "more-offers.csv": starts(DAY + timedelta(days=1))}
    for name, hours in days.items():
        write_csv(tmp_path / name, [offer_row(start, "A", [(400, 20)]) for start in hours])
    load = [{**stamps(start), "mw": 200} for hours in days.values() for start in hours]
    write_csv(tmp_path / "load.csv", load)

    examples = re.findall(r"^\$ offerstream (.*)\n((?:[^$`].*\n)*)", PAGE, re.MULTILINE)
    assert len(examples) == PAGE.count("\n$ ") > 0
    for command, shown in examples:
        pattern = re.escape(shown).replace(re.escape("...\n"), ".*")
        assert re.fullmatch(pattern, run(*shlex.split(command)).stdout, re.DOTALL), command


def test_each_column_of_the_users_tables_is_on_the_page():
    columns = {column for layout in LAYOUTS.values() for column in layout.columns}
    stems = {re.sub(r"_(hot|warm|cold)$", "", re.sub(r"\d+$", "1", each)) for each in columns}
    assert {stem for stem in stems if f"`{stem}`" not in PAGE} == set()
