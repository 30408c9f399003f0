"""Retries, reused ids and resources that nobody registered."""

from tests.market.log import Log


def offered():
    log = Log()
    log.register(online_since="-5 00:00")
    log.offer(id="the-offer")
    return log


def test_a_retry_changes_nothing_and_is_not_reported():
    log = offered()
    log.update("-1 09:10", curve=[[50, 20], [100, 25]])
    log.offer(at="-1 09:20", id="the-offer")
    log.solve("12:00", {"A": 80})
    results = log.replay()
    assert results.at("12:00").price == 25
    assert results.notices() == []
    assert len(results.rows("decisions", event="the-offer")) == 1


def test_a_retry_is_known_whatever_the_order_of_its_keys():
    log = offered()
    log.register("B")
    log.add("state_estimated", "09:00", id="reading", mw={"A": 1, "B": 2})
    log.add("state_estimated", "09:01", id="reading", mw={"B": 2.0, "A": 1})
    assert log.replay().notices() == []


def test_an_id_used_for_other_contents_changes_nothing_and_is_reported_once_each():
    log = offered()
    for at, price in (("-1 09:10", 31), ("-1 09:10", 32), ("-1 09:20", 31)):
        log.update(at, id="the-offer", curve=[[50, 20], [100, price]])
    log.solve("12:00", {"A": 80})
    results = log.replay()
    assert results.at("12:00").price == 30
    assert results.notices() == ["id_reused", "id_reused"]
    assert len(set(results.rows("notices"))) == 2


def test_ids_are_known_for_seven_days():
    log = offered()
    for n in range(50):
        log.add("state_estimated", "09:00", id=f"r{n}", mw={"A": 0})
    log.read("10:00", A=80)
    for n in range(50):
        log.add("state_estimated", "+7 09:00", id=f"r{n}", mw={"A": 0})
    for at in ("+1 09:00", "+2 09:00"):
        log.add("state_estimated", at, id="r7", mw={"A": -1})
    log.solve("+7 12:00", {"A": 80})
    results = log.replay()
    assert results.notices() == ["id_reused"]
    assert results.at("+7 12:00").phase == "running"


def test_a_retry_that_comes_after_its_id_is_forgotten_is_refused_and_not_applied_again():
    log = offered()
    log.add("state_estimated", "09:00", id="trip", mw={"A": 0})
    log.read("10:00", A=80)
    log.add("state_estimated", "09:00", id="trip", mw={"A": 0}, received="+9 09:00")
    log.solve("+9 12:00", {"A": 80})
    results = log.replay()
    assert results.notices() == ["event_too_old"]
    assert results.at("+9 12:00").phase == "running"


def test_receipt_and_not_the_claimed_time_meets_a_deadline():
    log = offered()
    late = log.update("09:00", hours=[12], curve=[[50, 1], [100, 2]], received="09:56")
    assert log.replay().verdict(late) == (False, {"past_deadline"})


def test_an_unregistered_resource_is_reported_once_and_is_a_fixed_injection():
    log = offered()
    log.read("11:00", GHOST=40)
    log.solve("12:00", {"A": 80, "GHOST": 40, "OTHER": 5})
    log.tick("12:10")
    results = log.replay()
    notices = [(each.code, each.resource) for each in results.rows("notices")]
    assert notices == [("unregistered_resource", "GHOST"), ("unregistered_resource", "OTHER")]
    ghost = results.at("12:00", "GHOST")
    assert (ghost.dispatch_mw, ghost.eligible, ghost.price) == (40, False, None)
    assert results.row("intervals", target="12:00").energy_price == 30


def test_a_retry_is_known_after_a_solution_that_names_as_many_other_resources():
    log = offered()
    for name in "BCD":
        log.register(name)
    log.read("09:00", D=4, C=3, B=2)
    log.add("state_estimated", "09:01", id="reading", mw={"C": 3, "A": 1, "B": 2})
    log.read("09:02", D=4, C=3)
    log.add("state_estimated", "09:03", id="reading", mw={"B": 2, "A": 1, "C": 3})
    assert log.replay().notices() == []
