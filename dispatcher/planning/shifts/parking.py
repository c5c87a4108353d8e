"""What a vehicle can charge between shifts, at the chargers where it stands."""

import math
from collections import Counter
from typing import NamedTuple

from dispatcher.model.place import Place
from dispatcher.model.plan import PowerStep
from dispatcher.model.power import energy_between, power_profile
from dispatcher.model.scenario import Charger, Scenario, Shift, Vehicle
from dispatcher.model.series import prices_by_charger
from dispatcher.model.units import MINUTE, Km, Kw, Kwh, Money, Time

_SAME_PLACE: Km = 1e-6
_SURE_SHARE = 0.8
"""Of its even share of plugs and power that are scarce, which a vehicle may count on."""


class Stay(NamedTuple):
    at: Place
    since: Time
    until: Time


class Parking:
    def __init__(self, scenario: Scenario) -> None:
        self._network = scenario.network
        self._prices = prices_by_charger(scenario.chargers, scenario.tariffs)
        self._caps: dict[str | None, Kw] = {
            site.id: site.max_kw for site in scenario.sites if site.max_kw is not None
        }
        self._chargers = [
            each for each in scenario.chargers if each.plugs != 0 and self._caps.get(each.site) != 0
        ]
        self._at: dict[Place, tuple[Charger, ...]] = {}
        self._homes = Counter(vehicle.end for vehicle in scenario.vehicles if vehicle.end)

    def chargers_at(self, place: Place) -> tuple[Charger, ...]:
        if place not in self._at:
            self._at[place] = tuple(
                each for each in self._chargers if self._network.leg(place, each.at).km <= _SAME_PLACE
            )
        return self._at[place]

    def km_to_a_charger(self, place: Place) -> Km:
        return min((self._network.leg(place, each.at).km for each in self._chargers), default=0.0)

    def most(self, vehicle: Vehicle, stay: Stay, kwh: Kwh, dearest: Money = math.inf) -> Kwh:
        """The level that it can reach from `kwh`, with the chargers to itself."""
        levels = (
            self._level(vehicle, each, stay, kwh, self._caps.get(each.site, math.inf), dearest)
            for each in self._usable(stay)
        )
        return max(levels, default=kwh)

    def least_on_arrival(self, vehicle: Vehicle, stay: Stay) -> Kwh:
        """From which it can expect to reach `end_kwh`, beside the others that end their shifts there."""
        chargers = self._usable(stay)
        if not chargers or vehicle.end_kwh <= vehicle.reserve_kwh:
            return vehicle.end_kwh
        share = self._share_of_power(vehicle, chargers, self._homes[stay.at])

        def suffices(kwh: Kwh) -> bool:
            levels = (self._level(vehicle, each, stay, kwh, share, math.inf) for each in chargers)
            return any(level >= vehicle.end_kwh - 1e-9 for level in levels)

        low, high = vehicle.reserve_kwh, vehicle.end_kwh
        if suffices(low):
            return 0.0
        while high - low > 1e-3:
            middle = (low + high) / 2
            low, high = (low, middle) if suffices(middle) else (middle, high)
        return high

    def pays_to_charge(self, stay: Stay) -> bool:
        return any(price < 0 for price, _ in self._priced(stay))

    def mean_price(self, place: Place, shift: Shift) -> Money:
        """Infinite if nobody may charge there then."""
        priced = self._priced(Stay(place, shift.start, shift.end))
        seconds = sum(seconds for _, seconds in priced)
        return sum(price * seconds for price, seconds in priced) / seconds if seconds else math.inf

    def _usable(self, stay: Stay) -> tuple[Charger, ...]:
        return self.chargers_at(stay.at) if stay.until > stay.since else ()

    def _priced(self, stay: Stay) -> list[tuple[Money, float]]:
        return [
            (price, until - since)
            for prices in dict.fromkeys(self._prices[each.id] for each in self._usable(stay))
            for since, until, price in prices.spans(stay.since, stay.until)
            if price is not None
        ]

    def _share_of_power(self, vehicle: Vehicle, chargers: tuple[Charger, ...], vehicles: int) -> Kw:
        by_site: dict[str | None, Kw] = dict.fromkeys((each.site for each in chargers), 0.0)
        powers = [
            min(each.power_kw, (vehicle.max_charge_kw or math.inf) / each.efficiency) for each in chargers
        ]
        for charger, kw in zip(chargers, powers, strict=True):
            by_site[charger.site] += kw * (charger.plugs or vehicles)
        share = sum(min(kw, self._caps.get(site, kw)) for site, kw in by_site.items()) / vehicles
        return share if vehicles == 1 or share >= max(powers) else _SURE_SHARE * share

    def _level(self, vehicle: Vehicle, charger: Charger, stay: Stay, kwh: Kwh, kw: Kw, dearest: Money) -> Kwh:
        spans = self._prices[charger.id].spans(stay.since + charger.plug_in_min * MINUTE, stay.until)
        allowed = (
            PowerStep(since, until, min(kw, charger.power_kw))
            for since, until, price in spans
            if price is not None and price <= dearest + 1e-9
        )
        top = min(vehicle.battery_kwh, math.inf if charger.max_kwh is None else kwh + charger.max_kwh)
        profile = power_profile(vehicle, charger.efficiency, allowed, kwh, top)
        return min(top, kwh + charger.efficiency * energy_between(profile))
