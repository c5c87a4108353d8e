"""The worth of charge left at the end of a route, for work that is not booked yet."""

from dispatcher.model.units import Kwh, Money
from dispatcher.planning.kernels.jit import inlined
from dispatcher.planning.kernels.problem import Rates, VehicleRow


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
