"""The pages on the rules, the codes and the tariff stay true."""

import re
from typing import get_args

from offerstream.events.fields import NoteCode
from offerstream.market import load_rulebook
from offerstream.market.reasons import NoticeCode, ReasonCode
from tests.conftest import ROOT

CODES = {*get_args(ReasonCode), *get_args(NoticeCode), *get_args(NoteCode)}


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", page("rules.md"), re.S)[1]


def test_every_code_is_explained_and_no_other():
    assert set(re.findall(r"^\| `(\w+)` \|", page("codes.md"), re.M)) == CODES


def test_every_code_is_expected_by_a_test():
    files = (ROOT / "tests").rglob("*.py")
    quoted = {word for path in files for word in re.findall(r'"(\w+)"', path.read_text("utf-8"))}
    assert CODES - quoted == set()


def test_the_tariff_map_names_only_functions_and_tests_that_exist():
    code = re.findall(r"`([\w/]+\.py)::(\w+)`", page("tariff.md"))
    tests = re.findall(r"`([\w/]+\.py)`", page("tariff.md"))
    assert min(len(code), len(tests)) > 60
    for path, name in code:
        assert re.search(rf"(def|class) {name}\b", (ROOT / "market" / path).read_text("utf-8")), (
            name
        )
    assert [path for path in tests if not (ROOT / "tests/market" / path).is_file()] == []


def test_the_example_rulebook_loads(tmp_path):
    (tmp_path / "mine.toml").write_text(example("toml"))
    rules = load_rulebook(tmp_path / "mine.toml")
    assert (rules.windows.update_deadline_min, rules.soak.enabled) == (30, False)
    assert rules.parameters.matrix["small_ct"].min_down_h == 1


def test_the_example_offer_prints_what_the_page_says(capsys):
    exec(example("python"), {})
    assert capsys.readouterr().out == example("text")
