"""Units of impedance as files spell them: an electric field over a magnetic one, a speed, or ohms."""

import re

from emivert.model.constants import MU_0

FIELD_UNIT = "mV/km/nT"
USUAL = ("ohm", FIELD_UNIT, "V/m/T")

_PREFIXES = {"": 1.0, "k": 1e3, "m": 1e-3, "u": 1e-6, "n": 1e-9, "p": 1e-12}
_WORDS = {
    r"ω|ohms": "ohm",
    r"micro|µ|μ": "u",
    "milli": "m",
    "kilo": "k",
    "nano": "n",
    "volts?": "v",
    "met(er|re)s?": "m",
    "teslas?": "t",
    "gammas?": "nt",
    "amp(ere)?s?": "a",
    "sec(ond)?s?": "s",
    "per": "/",
    r"^field(units?)?$": "mv/km/nt",
}
_PREFIX = "([kmunp]?)"


def ohms_in(unit: str) -> float | None:
    """How many Ω one of this unit is, or None if it is no unit of impedance.

    A ratio of E to B, which is a speed, is multiplied by μ₀.
    """
    plain = re.sub(r"[\s_()\[\]\"'·*.-]", "", unit[:200].lower())
    for word, symbol in _WORDS.items():
        plain = re.sub(word, symbol, plain)
    if plain in ("ohm", "v/a"):
        return 1.0
    if speed := re.fullmatch(f"{_PREFIX}m/s", plain):
        return MU_0 * _PREFIXES[speed[1]]
    if ratio := re.fullmatch(f"{_PREFIX}v/{_PREFIX}m/?{_PREFIX}(t|a/m)", plain):
        volts, metres, magnetic = (_PREFIXES[prefix] for prefix in ratio.groups()[:3])
        return volts / metres / magnetic * (MU_0 if ratio[4] == "t" else 1)
    return None
