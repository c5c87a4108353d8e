"""What a kWh costs at a charger over time, and what one is worth at a route's end."""

from dispatcher.model.units import HOUR, Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.table import Table
from dispatcher.planning.problem.tables import LONGEST_STAY, PATIENCE, ChargerRow, PriceRow, Rates, VehicleRow


def longest_stay(arrive: Time, leave: Time) -> Time:
    """Until when a charge may be put off or spread out."""
    return leave if leave <= arrive + LONGEST_STAY else arrive + PATIENCE


patient_until = inlined(longest_stay)


@inlined
def price_row(prices: Table[PriceRow], charger: ChargerRow, time: Time) -> int:
    low, high = charger.first_price, charger.last_price + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if prices[middle].since <= time else (low, middle)
    return low


@inlined
def mean_price(prices: Table[PriceRow], charger: ChargerRow, begin: Time, end: Time) -> Money:
    row = price_row(prices, charger, begin)
    price = prices[row].price
    while row < charger.last_price and prices[row + 1].since < end:
        row += 1
        price += (prices[row].price - prices[row - 1].price) * (end - prices[row].since) / (end - begin)
    return price / charger.efficiency


@inlined
def cheapest_stretch(
    prices: Table[PriceRow], charger: ChargerRow, begin: Time, end: Time
) -> tuple[Money, float]:
    """The lowest price between these times, and the most seconds for which it holds unbroken."""
    row = price_row(prices, charger, begin)
    lowest, seconds, previous, run = prices[row].price, 0.0, prices[row].price, 0.0
    while row <= charger.last_price and begin < end:
        until = min(end, prices[row + 1].since) if row < charger.last_price else end
        run = until - begin + (run if prices[row].price == previous else 0.0)
        previous = prices[row].price
        if previous < lowest or (previous == lowest and run > seconds):
            lowest, seconds = previous, run
        row, begin = row + 1, until
    return lowest / charger.efficiency, seconds


@inlined
def peak_cost(rates: Rates, charger: ChargerRow, kwh: Kwh, seconds: Seconds) -> Money:
    """The schedule will spread a charge over all the time there is, if that lowers a peak."""
    kw = kwh / charger.efficiency * HOUR / max(seconds, 1e-6)
    return rates.minds_peaks * charger.peak_price * max(0.0, kw - charger.peak_kw)


@inlined
def missing_charge_cost(rates: Rates, vehicle: VehicleRow, kwh: Kwh) -> Money:
    """The worth of the useful charge that is missing at `kwh`."""
    if kwh >= vehicle.useful:
        return 0.0
    middle = ((kwh + vehicle.useful) / 2 - vehicle.reserve) / max(vehicle.battery - vehicle.reserve, 1e-9)
    return (vehicle.useful - kwh) * (rates.worth_empty + (rates.worth_full - rates.worth_empty) * middle)


@inlined
def level_worth(rates: Rates, vehicle: VehicleRow, price: Money) -> Kwh:
    """The level up to which a kWh is worth `price`."""
    if price < -1e-9:
        return vehicle.wants
    if price <= rates.worth_full:
        return vehicle.useful
    if price >= rates.worth_empty:
        return 0.0
    share = (rates.worth_empty - price) / (rates.worth_empty - rates.worth_full)
    return min(vehicle.useful, vehicle.reserve + share * (vehicle.battery - vehicle.reserve))
