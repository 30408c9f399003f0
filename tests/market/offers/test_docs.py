"""The pages on the rules, the codes and the tariff stay true."""

import re
from typing import get_args

from offerstream.market import load_rulebook
from offerstream.market.reasons import NoticeCode, ReasonCode
from tests.conftest import ROOT

CODES = {*get_args(ReasonCode), *get_args(NoticeCode)}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", page("rules.md"), re.S)[1]


def test_every_code_is_explained_once_and_no_other():
    assert sorted(re.findall(r"^\| `(\w+)` \|", page("codes.md"), re.M)) == sorted(CODES)


def test_every_code_is_expected_by_a_test_of_the_market():
    files = (ROOT / "tests/market").rglob("*.py")
    quoted = {word for path in files for word in re.findall(r'"(\w+)"', path.read_text("utf-8"))}
    assert CODES - quoted == set()


def test_the_tariff_map_names_only_files_that_exist():
    paths = re.findall(r"`([\w/]+\.py)`", page("tariff.md"))
    assert len(paths) > 100
    assert [path for path in paths if not (ROOT / path).is_file()] == []


def test_the_example_rulebook_loads(tmp_path):
    (tmp_path / "mine.toml").write_text(example("toml"))
    rules = load_rulebook(tmp_path / "mine.toml")
    assert (rules.windows.update_deadline_min, rules.soak.enabled) == (30, False)
    assert rules.parameters.matrix["small_ct"].min_down_h == 1


def test_the_example_offer_prints_what_the_page_says(capsys):
    exec(example("python"), {})
    assert capsys.readouterr().out == example("text")
