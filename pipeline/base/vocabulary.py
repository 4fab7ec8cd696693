"""The words for units that engineers and instruments write, each with its meaning in pint's terms.

pint's prefixes and plurals make a unit of almost any short word: to it "Min" is a megainch and "cfm" a centifermi.
So a heading's unit must be made of these words, whose prefixes are only those that people use.
"""

PREFIXES = {
    "G": "giga", "M": "mega", "k": "kilo", "h": "hecto", "d": "deci", "c": "centi", "m": "milli",
    "µ": "micro", "μ": "micro", "u": "micro", "n": "nano", "p": "pico",
}  # fmt: skip
# A meaning, the prefixes that it takes, and the symbols that take them. "u" stands for each way to write micro.
SYMBOLS = (
    ("meter", "kdcmun", "m"),
    ("gram", "kmun", "g"),
    ("second", "mun", "s sec secs"),
    ("liter", "mu", "L l"),
    ("mole", "kmu", "mol"),
    ("ampere", "kmunp", "A"),
    ("volt", "kmun", "V VDC Vdc VAC Vac Vrms"),
    ("ohm", "GMkmu", "ohm ohms Ohm Ohms Ω Ω"),
    ("watt", "Mkmun", "W"),
    ("joule", "GMkmun", "J"),
    ("calorie", "km", "cal"),
    ("watt_hour", "Mkm", "Wh"),
    ("ampere_hour", "m", "Ah"),
    ("newton", "Mkmu", "N"),
    ("pascal", "GMkhm", "Pa"),
    ("bar", "kmu", "bar Bar"),
    ("torr", "mu", "torr Torr"),
    ("hertz", "GMkm", "Hz"),
    ("tesla", "mun", "T"),
    ("farad", "", "farad"),
    ("electron_volt", "km", "eV"),
)
NAMES = {
    "meter": "meter meters metre metres",
    "millimeter": "millimeter millimeters millimetre millimetres",
    "centimeter": "centimeter centimeters",
    "micrometer": "micrometer micrometers",
    "inch": "in inch inches",
    "foot": "ft foot feet",
    "thou": "mil mils Mil thou",
    "angstrom": "Å",
    "gram": "gm gram grams",
    "milligram": "milligram milligrams",
    "kilogram": "Kg kilogram kilograms",
    "pound": "lb lbs lbm",
    "ounce": "oz",
    "second": "second seconds",
    "millisecond": "millisecond milliseconds",
    "microsecond": "microsecond microseconds",
    "minute": "min mins Min minute minutes",
    "hour": "h hr hrs hour hours",
    "day": "d day days",
    "year": "yr year years",
    "liter": "liter liters litre litres",
    "milliliter": "cc smL sml scc",  # the s is for gas at a standard state, which the model that takes it asks for
    "gallon": "gal",
    "mole": "mole moles",
    "ampere": "amp amps Amp Amps ampere amperes ADC Adc",
    "milliampere": "mADC mAmp mAmps milliamp milliamps",
    "microampere": "microamp microamps",
    "volt": "volt volts",
    "millivolt": "mVolt mVolts millivolt millivolts",
    "microvolt": "microvolt microvolts",
    "kiloohm": "KOhm Kohm KOhms Kohms KΩ",
    "watt": "watt watts",
    "milliwatt": "milliwatt milliwatts",
    "kilowatt": "kilowatt kilowatts",
    "joule": "joule joules",
    "Btu_it": "Btu",
    "horsepower": "hp",
    "newton": "newton newtons",
    "force_pound": "lbf",
    "force_kilogram": "kgf",
    "newton*meter": "Nm",
    "pascal": "pascal pascals",
    "kilopascal": "KPa kpa kPaa kPaA kPad",
    "atmosphere": "atm",
    "psi": "psi psia psid",
    "ksi": "ksi",
    "bar": "bara bars",
    "millibar": "mbara millibar",
    "millitorr": "millitorr",
    "millimeter_Hg": "mmHg",
    "inch_Hg": "inHg",
    "25.4*millimeter_H2O": "inWC inwc inWG",
    "centimeter_H2O": "cmWC",
    "millimeter_H2O": "mmWC",
    "centipoise": "cP mPas",
    "centistokes": "cSt",
    "liter/minute": "LPM lpm slpm slm NLPM",
    "liter/hour": "LPH",
    "milliliter/minute": "sccm ccm",
    "foot**3/minute": "cfm scfm acfm",
    "foot**3/hour": "cfh scfh",
    "gallon/minute": "gpm",
    "foot/minute": "fpm",
    "mile/hour": "mph",
    "kilometer/hour": "kph",
    "knot": "knots",
    "revolution/minute": "rpm",
    "degree": "deg degree degrees",
    "radian": "rad",
    "milliradian": "mrad",
    "millikelvin": "mK",
    "microkelvin": "µK μK uK",
    "1000/(4*pi)*ampere/meter": "Oe oersted",
    "1e6/(4*pi)*ampere/meter": "kOe",
    "1e-4*tesla": "gauss",
    "tesla": "tesla",
    "1e-3*ampere*meter**2": "emu",
    "microfarad": "µF μF uF",
    "nanofarad": "nF",
    "picofarad": "pF",
    "siemens": "siemens",
    "millisiemens": "mS",
    "microsiemens": "µS μS uS",
    "percent": "% percent %RH RH% %rh %rH %rF wt% vol% at% mol% mass% %wt %vol pct",
    "ppm": "ppm ppmv microstrain µε με",
    "1e-9": "ppb",
    "dimensionless": "count counts layer layers",
}
# Words that have a meaning of their own, and in a heading are more likely a slip for another.
SLIPS = {
    "MV": "mV", "mv": "mV", "Mbar": "mbar", "MBar": "mbar", "MBAR": "mbar", "mb": "mbar", "MTorr": "mtorr",
    "Mpa": "MPa", "mpa": "MPa", "S": "s", "M": "m", "H": "h", "c": "C", "f": "F", "k": "K", "v": "V",
    "w": "W", "G": "g", "Gal": "gal",
}  # fmt: skip


def _words() -> dict[str, str]:
    words = {word: meaning for meaning, names in NAMES.items() for word in names.split()}
    for meaning, prefixes, symbols in SYMBOLS:
        for symbol in symbols.split():
            words[symbol] = meaning
            words |= {prefix + symbol: PREFIXES[prefix] + meaning for prefix in prefixes.replace("u", "uµμ")}
    return words


WORDS = _words()


def in_other_capitals(word: str) -> list[str]:
    """The words that this may be, with one for each meaning. Milli comes before mega."""
    alike = sorted(
        (known for known in WORDS if known.lower() == word.lower()), key=lambda known: known[0] == "M"
    )
    return list({WORDS[known]: known for known in reversed(alike)}.values())[::-1]
