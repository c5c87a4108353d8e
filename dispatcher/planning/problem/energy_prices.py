"""What a kWh in the battery costs at one charger, over time."""

from dispatcher.model.units import HOUR, Kwh, Money, Seconds, Time
from dispatcher.planning.compiled.jit import inlined
from dispatcher.planning.compiled.table import Table
from dispatcher.planning.problem.tables import LONGEST_STAY, PATIENCE, ChargerRow, PriceRow, Rates, VehicleRow


def longest_stay(arrive: Time, leave: Time) -> Time:
    """Until when a charge may be put off or spread out."""
    return leave if leave <= arrive + LONGEST_STAY else arrive + PATIENCE


patient_until = inlined(longest_stay)


@inlined
def price_row(prices: Table[PriceRow], post: ChargerRow, time: Time) -> int:
    low, high = post.first_price, post.last_price + 1
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if prices[middle].since <= time else (low, middle)
    return low


@inlined
def mean_price(prices: Table[PriceRow], post: ChargerRow, begin: Time, end: Time) -> Money:
    row = price_row(prices, post, begin)
    price = prices[row].price
    while row < post.last_price and prices[row + 1].since < end:
        row += 1
        price += (prices[row].price - prices[row - 1].price) * (end - prices[row].since) / (end - begin)
    return price / post.efficiency


@inlined
def cheapest_stretch(
    prices: Table[PriceRow], post: ChargerRow, begin: Time, end: Time
) -> tuple[Money, float]:
    """The lowest price between these times, and the most seconds for which it holds unbroken."""
    row = price_row(prices, post, begin)
    lowest, seconds, previous, run = prices[row].price, 0.0, prices[row].price, 0.0
    while row <= post.last_price and begin < end:
        until = min(end, prices[row + 1].since) if row < post.last_price else end
        run = until - begin + (run if prices[row].price == previous else 0.0)
        previous = prices[row].price
        if previous < lowest or (previous == lowest and run > seconds):
            lowest, seconds = previous, run
        row, begin = row + 1, until
    return lowest / post.efficiency, seconds


@inlined
def peak_cost(rates: Rates, post: ChargerRow, kwh: Kwh, seconds: Seconds) -> Money:
    """The schedule will spread a charge over all the time there is, if that lowers a peak."""
    kw = kwh / post.efficiency * HOUR / max(seconds, 1e-6)
    return rates.minds_peaks * post.peak_price * max(0.0, kw - post.peak_kw)


@inlined
def lack(rates: Rates, car: VehicleRow, kwh: Kwh) -> Money:
    """The worth of the useful charge that is missing at `kwh`."""
    if kwh >= car.useful:
        return 0.0
    middle = ((kwh + car.useful) / 2 - car.reserve) / max(car.battery - car.reserve, 1e-9)
    return (car.useful - kwh) * (rates.worth_empty + (rates.worth_full - rates.worth_empty) * middle)


@inlined
def level_worth(rates: Rates, car: VehicleRow, price: Money) -> Kwh:
    """The level up to which a kWh is worth `price`."""
    if price < -1e-9:
        return car.wants
    if price <= rates.worth_full:
        return car.useful
    if price >= rates.worth_empty:
        return 0.0
    share = (rates.worth_empty - price) / (rates.worth_empty - rates.worth_full)
    return min(car.useful, car.reserve + share * (car.battery - car.reserve))
