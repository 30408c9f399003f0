from datetime import date, timedelta

import pytest

from offerstream.events import InputError
from offerstream.sources.importers.published_prices import read_published_prices
from offerstream.sources.tables.table import Reading
from tests.sources.importers.helpers import stamps, starts, utc, write_csv

NOON = utc(2026, 2, 18, 17)
HOUR = timedelta(hours=1)


def lmp_row(start, energy, node=(7, "NORTH HUB"), current=True, version=1):
    return {
        **stamps(start),
        "pnode_id": node[0],
        "pnode_name": node[1],
        "system_energy_price_rt": energy,
        "total_lmp_rt": energy + 1.5,
        "congestion_price_rt": 2,
        "marginal_loss_price_rt": -0.5,
        "row_is_current": current,
        "version_nbr": version,
    }


@pytest.fixture
def read(tmp_path):
    def read(rows, without=(), **options):
        kept = [{name: row[name] for name in row if name not in without} for row in rows]
        return read_published_prices(write_csv(tmp_path / "lmps.csv", kept), **options)

    return read


@pytest.mark.parametrize("without", [(), ["row_is_current"], ["version_nbr"]])
@pytest.mark.parametrize("order", [1, -1])
def test_a_superseded_row_is_left_out(read, without, order):
    rows = [lmp_row(NOON, 99, current=False), lmp_row(NOON, 20, version=2)][::order]
    assert read(rows, without) == ("NORTH HUB", [(NOON, NOON + HOUR, 20, 21.5)])


def test_a_gap_is_told_and_stretches_no_period(read):
    reading = Reading()
    periods = read([lmp_row(NOON + 3 * HOUR, 30), lmp_row(NOON, 20)], reading=reading).periods
    assert [each[:2] for each in periods] == [
        (NOON, NOON + HOUR),
        (NOON + 3 * HOUR, NOON + 4 * HOUR),
    ]
    assert "lacks 2 periods, the first from 2026-02-18 13:00:00 EST" in reading.notes[0]


def test_five_minute_prices_get_their_energy_part_from_the_other_two(read):
    rows = [lmp_row(start, 20.1) for start in starts(minutes=5)]
    periods = read(rows, ["system_energy_price_rt"]).periods
    assert len(periods) == 288
    assert {(each.end - each.start, each.energy_price) for each in periods} == {(HOUR / 12, 20.1)}


def test_the_repeated_november_hour_needs_the_utc_column(read):
    rows = [lmp_row(start, number) for number, start in enumerate(starts(date(2026, 11, 1)))]
    assert [each.energy_price for each in read(rows).periods] == list(range(25))
    with pytest.raises(InputError, match=r"row 3, column `datetime_beginning_ept`: .* came twice"):
        read(rows, ["datetime_beginning_utc"])


def test_one_of_several_nodes_is_chosen_by_name_or_id_or_else_is_the_whole_system(read):
    rows = [lmp_row(NOON, 20), lmp_row(NOON, 30, (8, "SOUTH HUB"))]
    assert read(rows, pnode="south hub").periods[0].lmp == 31.5
    assert read(rows, pnode="7").periods[0].lmp == 21.5
    assert read([*rows, lmp_row(NOON, 40, (1, "PJM-RTO"))]).pnode == "PJM-RTO"
    with pytest.raises(InputError, match=r"2 nodes.*--pnode: NORTH HUB \(7\), SOUTH HUB \(8\)"):
        read(rows)


def test_two_current_prices_for_one_period_are_refused(read):
    with pytest.raises(InputError, match=r"row 3, .*row 2 has another current price"):
        read([lmp_row(NOON, 20), lmp_row(NOON, 21)])


def test_a_file_without_real_time_prices_is_refused(read):
    with pytest.raises(InputError, match="the header lacks `total_lmp_rt`"):
        read([lmp_row(NOON, 20)], ["total_lmp_rt"])


def test_the_real_year_gives_each_current_row_once(shared):
    path = shared / "data/pjm/rt_hrl_lmps_2023_western_hub.csv"
    current = [line.split(",") for line in path.read_text().splitlines() if ",True," in line]
    reading = Reading()
    periods = read_published_prices(path, reading=reading).periods
    assert sorted(each[2:] for each in periods) == sorted(
        (float(c[8]), float(c[9])) for c in current
    )
    assert {utc(2023, 11, 5, 5), utc(2023, 11, 5, 6)} <= {each.start for each in periods}
    assert "24 superseded" in reading.notes[0]
