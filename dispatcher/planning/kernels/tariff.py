"""What a kWh in the battery costs at one charger, over time."""

from dispatcher.model.units import Money, Time
from dispatcher.planning.kernels.jit import inlined
from dispatcher.planning.kernels.problem import ChargerRow, PriceRow
from dispatcher.planning.kernels.table import Table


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
    """The lowest price between these times, and for how many seconds in all it holds."""
    row = price_row(prices, post, begin)
    lowest, seconds = prices[row].price, 0.0
    while row <= post.last_price and begin < end:
        until = min(end, prices[row + 1].since) if row < post.last_price else end
        if prices[row].price <= lowest:
            lowest, seconds = (
                prices[row].price,
                until - begin + (seconds if prices[row].price == lowest else 0.0),
            )
        row, begin = row + 1, until
    return lowest / post.efficiency, seconds
