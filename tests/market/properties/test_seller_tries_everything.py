"""No sequence of a seller's events gets round a lock or a cap."""

from copy import deepcopy
from random import Random

from tests.market.properties import tariff
from tests.market.properties.deviations import late_stop
from tests.market.properties.random_stories import GENERATORS, KINDS, cap, random_story
from tests.market.properties.seeds import CENTS, for_each_seed, replay, total
from tests.market.properties.seller_moves import Seller
from tests.market.properties.story import UNIT


def a_committed_unit(rng, kinds=KINDS, schedules=("price",)):
    """A story with one commitment, in which the unit runs only in hours that are locked."""
    while True:
        story = random_story(
            rng, kinds=kinds, plans=("award", "released early", "real time", "open")
        )
        first = story.commitments[0]
        held_min = tariff.soak_min(story) + tariff.min_run_min(story)
        outlasts_its_lock = first.is_open and first.end > first.start + held_min
        has_schedules = story.schedules.keys() >= set(schedules)
        if len(story.commitments) == 1 and has_schedules and not outlasts_its_lock:
            return story


def tried_by_seller(rng, story, may_raise_costs):
    first = story.commitments[0]
    hours = list(range(first.start - first.start % 60, first.end, 60))
    seller = Seller(rng, deepcopy(story), hours)
    seller.try_everything(may_raise_costs)
    return seller


def running_rows(story, results):
    ((start, end),) = tariff.runs(story)
    rows = results.rows("resources", resource=UNIT)
    return [row for row in rows if start < story.minute(row.target) <= end]


@for_each_seed
def test_a_committed_hour_is_never_priced_above_the_committed_offer(seed):
    """Only a cost offer may rise, and the price schedule's fixed costs with it (1.10.9A(a)(i))."""
    rng = Random(seed)
    story = a_committed_unit(rng)
    seller = tried_by_seller(rng, story, may_raise_costs=rng.random() < 0.3)
    committed = story.schedules["price"]
    has_cost_schedule = "cost" in story.schedules
    rows = running_rows(story, replay(seller.story))
    assert rows
    for row in rows:
        if row.basis == "cost":
            assert (
                seller.switched_to_cost
                or tariff.price_at(committed, row.dispatch_mw) + CENTS >= row.incremental
            ), row
        elif row.basis == "price":
            assert row.incremental <= tariff.price_at(committed, row.dispatch_mw) + CENTS, row
        if row.basis == "price" and has_cost_schedule:
            per_mw = seller.cost_factor / seller.least_max_mw
            run_h = max(tariff.min_run_min(story), 5) / 60
            assert row.amortized_no_load <= committed.get("no_load_cost", 0) * per_mw + CENTS, row
            assert row.amortized_startup <= tariff.start_cost(committed) * per_mw / run_h + CENTS, (
                row
            )


@for_each_seed
def test_a_capped_unit_stays_capped_and_on_cost(seed):
    """The cost schedule is the cheaper in every part, so 6.4.1(g) always chooses it."""
    rng = Random(seed)
    story = a_committed_unit(rng, GENERATORS, ("price", "cost"))
    cap(rng, story, story.commitments[0])
    seller = tried_by_seller(rng, story, may_raise_costs=False)
    if rng.random() < 0.5:
        seller.prepare_for_a_cap()
    first_day = story.day_of(story.commitments[0].start)
    rows = running_rows(story, replay(seller.story))
    assert rows
    for row in rows:
        # A real-time cap ends with its Operating Day (6.4.1(a)).
        if story.day_of(story.minute(row.target) - 5) == first_day and row.basis:
            assert (row.offer_capped, row.basis) == (True, "cost"), row
            assert (
                row.incremental <= tariff.price_at(story.schedules["cost"], row.dispatch_mw) + CENTS
            )


@for_each_seed
def test_no_event_after_commitment_raises_a_credit(seed):
    """Credits use the lesser of the Committed and the Final Offer, even where a cost has risen."""
    rng = Random(seed)
    story = a_committed_unit(rng, schedules=())
    if story.kind in GENERATORS and rng.random() < 0.3:
        cap(rng, story, story.commitments[0])
    if story.kind in GENERATORS and rng.random() < 0.5:
        # The unit runs on unasked, which would pay if it could lengthen its minimum run.
        story.names_idle_unit = False
        late_stop(rng, story, *tariff.runs(story)[0])
    seller = tried_by_seller(rng, story, may_raise_costs=True)
    honest, tried = replay(story), replay(seller.story)
    assert honest.rows("credits", resource=UNIT)
    assert total(tried, market="day_ahead") <= total(honest, market="day_ahead") + CENTS
    assert total(tried) <= total(honest) + CENTS
