"""A morning small enough to price by hand, and the command run in this process."""

from datetime import timedelta

from typer.testing import CliRunner

from offerstream.cli.main import app
from tests.market.log import Log, when


def run(*arguments, stdin=None, status=0):
    """What the command prints. Bad input is raised as the `InputError` that `main` would print."""
    words = [str(each) for each in arguments]
    result = CliRunner().invoke(app, words, input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result.stdout


def saved(log, path):
    path.write_text("\n".join(log.lines) + "\n", encoding="utf-8")
    return path


def morning(base="BASE", peaker="PEAKER", peaker_price=40):
    """Two units, priced from 09:05 to 11:00.

    BASE offers 50 MW at $20 and 50 more at $30, and runs at 80 MW until 10:00: the price is $30.
    Then it is full, and PEAKER, a block of 50 MW at $40, runs at 25 MW. Its start of $600 over
    50 MW and half an hour adds $24 until 10:30, and its no-load of $100 adds $2: $66, then $42.
    """
    log = Log()
    log.register(base, online_since="-1 00:00")
    log.register(peaker, "combustion_turbine", offline_since="-1 00:00")
    log.offer(base, id="base-offer", eco_min_mw=10)
    log.offer(
        peaker,
        id="peaker-offer",
        curve=[[50, peaker_price]],
        eco_min_mw=25,
        eco_max_mw=50,
        startup_cost=600,
        no_load_cost=100,
        min_run_h=0.5,
    )
    log.commit_day_ahead(base, id="base-award")
    log.update("06:00", base, id="raise", hours=[11], curve=[[50, 20], [100, 35]])
    log.read("09:00", **{base: 80, peaker: 0})
    log.commit("09:50", "10:00", peaker, id="call", end="11:00")
    log.add("state_estimated", "10:00", id="breaker", mw={base: 100, peaker: 25})
    for minutes in range(9 * 60 + 5, 11 * 60 + 1, 5):
        target = f"{minutes // 60:02}:{minutes % 60:02}"
        dispatch = {base: 80} if minutes <= 10 * 60 else {base: 100, peaker: 25}
        log.solve(target, dispatch, id=f"sced-{target}", case=f"case-{target}")
    log.tick("11:00")
    return log


def published(folder, rows):
    """A made-up file of Data Miner's LMPs, from (Eastern start, energy price, is current)."""
    lines = ["datetime_beginning_utc,pnode_name,system_energy_price_rt,total_lmp_rt,row_is_current"]
    for start, price, current in rows:
        lines.append(f"{when(start):%Y-%m-%dT%H:%M:%S},<b>HUB,{price},{price + 7},{current}")
    path = folder / "lmps.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


def four_days():
    """One unit at 60 MW from 14 to 17 July. Its offer is $30, and $1 more on each later day."""
    log = Log()
    log.register(at="-3 06:00", online_since="-3 00:00")
    for offset in range(-1, 3):
        day, price = log.day + timedelta(days=offset), 31 + offset
        log.offer(at=f"{offset - 1} 09:00", id=f"offer-{day}", day=day, curve=[[100, price]])
        log.read(f"{offset} 09:00", A=60)
        log.solve(f"{offset} 10:00", {"A": 60})
        log.solve(f"{offset + 1} 00:00", {"A": 60})
    return log
