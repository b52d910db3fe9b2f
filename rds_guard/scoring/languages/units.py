"""Units of measure and their conversion factors. A word is read as a unit only next to a number."""

from typing import NamedTuple


class Unit(NamedTuple):
    dimension: str
    scale: float  # The unit's size in its dimension's base unit.
    offset: float = 0.0  # The unit's zero in the base unit. Only temperatures have one.


# For each dimension, a unit's spellings and its scale. "inche" is "inches" without its plural s.
_SCALES: dict[str, dict[str, float]] = {
    "length": {
        "nm nanometer nanometre": 1e-9,
        "μm micrometer micrometre micron": 1e-6,
        "mm millimeter millimetre": 1e-3,
        "cm centimeter centimetre": 0.01,
        "m meter metre": 1,
        "km kilometer kilometre": 1e3,
        "inch inche": 0.0254,
        "ft foot feet": 0.3048,
        "yd yard": 0.9144,
        "mi mile": 1609.344,
    },
    "area": {"mm2": 1e-6, "cm2": 1e-4, "m2": 1, "ha hectare": 1e4, "km2": 1e6, "acre": 4046.856},
    "mass": {
        "mcg μg ug microgram": 1e-6,
        "mg milligram": 1e-3,
        "g gram": 1,
        "kg kilogram kilo": 1e3,
        "oz ounce": 28.349523125,
        "lb pound": 453.59237,
        "ton tonne": 1e6,
    },
    "volume": {
        "ml milliliter millilitre cm3 cc": 1,
        "mm3": 1e-3,
        "m3": 1e6,
        "l liter litre": 1e3,
        "tsp teaspoon": 4.92892159375,
        "tbsp tablespoon": 14.78676478125,
        "cup": 236.5882365,
        "pint": 473.176473,
        "quart": 946.352946,
        "gal gallon": 3785.411784,
    },
    "duration": {
        "ms millisecond": 1e-3,
        "s sec second": 1,
        "min minute": 60,
        "h hr hour": 3600,
        "day": 86_400,
        "week wk": 604_800,
        "month": 2_629_800,
        "yr year": 31_557_600,
        "decade": 315_576_000,
    },
    "speed": {"kph kmh": 1, "mph": 1.609344, "knot": 1.852},
    "data": {
        "bit": 0.125,
        "byte": 1,
        "kb kilobyte": 1e3,
        "mb megabyte": 1e6,
        "gb gigabyte": 1e9,
        "tb terabyte": 1e12,
    },
    "data rate": {"kbps": 1e3, "mbps": 1e6, "gbps": 1e9},
    "frequency": {"hz hertz": 1, "khz": 1e3, "mhz": 1e6, "ghz": 1e9},
    "voltage": {"v volt": 1, "kv": 1e3},
    "power": {"w watt": 1, "kw kilowatt": 1e3, "hp horsepower": 745.7},
    "energy": {"j joule": 1, "kj": 1e3, "cal calorie kcal": 4184, "wh": 3600, "kwh": 3.6e6},
    "pressure": {"pa pascal": 1, "kpa": 1e3, "psi": 6894.757, "atm": 101_325},
    "share": {"% percent": 0.01},
    "century": {"century centurie": 1},
    "$": {"$ dollar usd buck": 1, "cent ¢": 0.01},
    "€": {"€ euro eur": 1},
    "£": {"£ gbp": 1},
    "¥": {"¥ yen jpy": 1},
    "₹": {"₹ rupee inr": 1},
}
_TEMPERATURES = {
    "c celsius centigrade": Unit("temperature", 1),
    "f fahrenheit": Unit("temperature", 5 / 9, -160 / 9),
    "kelvin": Unit("temperature", 1, -273.15),
}

UNITS = {
    word: unit
    for spelled, unit in (
        *(
            (spelled, Unit(dimension, scale))
            for dimension, scales in _SCALES.items()
            for spelled, scale in scales.items()
        ),
        *_TEMPERATURES.items(),
    )
    for word in spelled.split()
}
CURRENCIES = frozenset("$€£¥₹")
