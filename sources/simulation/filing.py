"""The registrations and offers that sellers send before the day-ahead market closes."""

from msgspec.structs import replace

from offerstream.events import CostInputsFiled, Offer, OfferSubmitted, ResourceRegistered
from offerstream.market.amounts import cents
from offerstream.market.offers.verification import CostInputs, filed, inputs_for
from offerstream.sources.reconstruction.offers import OfferFile
from offerstream.sources.reconstruction.recording import OFFERED, REGISTERED, Recorder
from offerstream.sources.simulation import designs
from offerstream.sources.simulation.plants import COST, HOT_TO_COLD_H, HOT_TO_WARM_H, Plant
from offerstream.sources.simulation.stage import Seller, Stage
from offerstream.sources.simulation.weather import Weather

_EMERGENCY_LEAD_MIN = 30.0
# A battery bids to charge at night, at the cost of gas at this heat rate. It offers the energy
# back around the peak, at a price that covers its losses.
_CHARGING_HOURS, _CHARGING_HEAT_RATE, _ROUND_TRIP = range(1, 5), 9.5, 0.85


def registration(recorder: Recorder, plant: Plant) -> ResourceRegistered:
    design = plant.design
    cools = bool(design.start_cost_per_mw and plant.heat_rate)
    return recorder.make(
        ResourceRegistered,
        recorder.eve(REGISTERED),
        resource=plant.name,
        supplier=plant.supplier,
        kind=design.kind,
        fuel=design.fuel,
        dual_fuel=plant.dual_fuel,
        # Price-based start-up and no-load costs are fixed for half a year, as coal's are here.
        startup_basis="price" if design is designs.COAL else "cost",
        hot_to_warm_h=HOT_TO_WARM_H if cools else None,
        hot_to_cold_h=HOT_TO_COLD_H if cools else None,
        bus=plant.bus,
        reserve_zone=plant.zone,
        lead_time_min=_EMERGENCY_LEAD_MIN if design is designs.EMERGENCY_RESPONSE else None,
    )


def file_offers(
    stage: Stage, plant: Plant, unit: ResourceRegistered, weather: Weather, on_file: OfferFile
) -> Seller:
    """Sends the day's cost inputs and offers: cost first, as a price schedule refers to it."""
    at = stage.recorder.eve(OFFERED)
    inputs = CostInputs()
    if plant.design in (designs.VERIFIED, designs.UNBACKED, designs.ABOVE_CEILING):
        event = _cost_inputs(stage, plant, weather.gas_price)
        inputs = inputs_for(filed({}, event), COST)
    offers = {
        schedule: _hourly(stage, plant, offer, weather)
        for schedule, offer in plant.offers(weather.gas_price, stage.rules).items()
    }
    for hourly in reversed(offers.values()):
        for fields in on_file.submissions(plant.name, hourly):
            stage.add(OfferSubmitted, at, day=stage.day, **fields)
    return Seller(plant, unit, inputs, offers)


def _cost_inputs(stage: Stage, plant: Plant, gas_price: float) -> CostInputsFiled:
    constant, linear, square = plant.heat_input()
    return stage.add(
        CostInputsFiled,
        stage.recorder.eve(OFFERED),
        resource=plant.name,
        hub_fuel_price=plant.fuel_price(gas_price),
        heat_input=tuple(
            (mw, round(constant + linear * mw + square * mw**2, 1)) for mw in plant.points_mw()
        ),
        no_load_heat_mmbtu_per_h=round(constant, 1),
        expected_startup_cost=2.0 * plant.design.start_cost_per_mw * plant.size_mw,
    )


def _hourly(stage: Stage, plant: Plant, offer: Offer, weather: Weather) -> list[Offer]:
    if plant.design is designs.BATTERY:
        return _battery_hours(stage, plant, offer, weather)
    if plant.design.duty != "weather":
        return [offer] * stage.hours
    shares = weather.wind if plant.design is designs.WIND else weather.sun
    site_mw = plant.size_mw * plant.site_quality
    return [replace(offer, eco_max_mw=float(round(share * site_mw))) for share in shares]


def _battery_hours(stage: Stage, plant: Plant, offer: Offer, weather: Weather) -> list[Offer]:
    """At other hours it keeps its charge for a price that only a shortage reaches."""
    bid = cents(_CHARGING_HEAT_RATE * weather.gas_price * plant.fuel_basis)
    charging = replace(offer, curve=((0.0, bid), *offer.curve), eco_min_mw=-plant.size_mw)
    selling = replace(offer, curve=((plant.size_mw, cents(bid / _ROUND_TRIP)),))
    special = dict.fromkeys(_CHARGING_HOURS, charging)
    special |= dict.fromkeys(range(weather.peak_hour - 1, weather.peak_hour + 2), selling)
    return [special.get(hour, offer) for hour in range(stage.hours)]
