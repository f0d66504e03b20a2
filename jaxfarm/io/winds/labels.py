"""What a column or a variable holds, and how high, by its name and its attributes."""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from jaxfarm.io.columns import Meaning, as_key
from jaxfarm.io.table import Heading
from jaxfarm.records.channels import VANES, Channel, Kind
from jaxfarm.records.units import converted, spelt, words

SPEED = ("windspeed", "windspeeds", "speed", "ws", "wspd")
DIRECTION = ("winddirection", "winddirections", "direction", "wd", "wdir", "dir")
COUNT = ("count", "counts", "hours")
TIME_PARTS = "year", "month", "day", "hour", "minute"
FREQUENCY = (
    r"(rel(ative)?|sector(al)?|wind|dir(ection(al)?)?|annual)*(prob(ability)?|freq(uency|uencies|val)?|percent(age)?"
    r"|occurr?ences?|h(ä|ae)ufigkeit)(of|occurr?ence|time|in|percent|pct|rel)*|weights?|counts?|hours"
)
PRESSURE_LEVELS = 250, 300, 400, 500, 600, 700, 800, 850, 900, 925, 950, 975, 1000

STATUS_WORDS = re.compile(
    r"status|flag(s|ged)?|quality|avail(ability|able)?|recovery|confidence"
    r"|\b(qual|qc|qa|qf|(in)?valid(ity)?|ok|good|bad|disabled|excluded?|ic(e|ed|ing)|error|fault|suspect)\b"
)
_OF_THE_AIR = re.compile(r"\b(air|amb(ient)?|out(side|door)?|ext(ernal|erior)?|met|dry|atmos\w*|env\w*)(temp\w*)?\b")
_SPEED = re.compile(r"spd|speed|anem|velocity|windgeschw|(?<![a-z])(mean|avg)?ws(p|avg|mean|sd|std)?(?![a-z])")
_DIRECTION = re.compile(r"dir(?!ect(?!ion))|vane|windricht|(?<![a-z])(mean|avg)?wd(avg|mean|sd|std)?(?![a-z])")
_TOWARDS = re.compile(r"\b(to|towards?|going|oceanographic)\b")
_FROM_NORTH = re.compile(r"\b(rel(ative)?|respect|referenced?) (to )?(the )?(\w+ )?north|\b0 to 3\d\d")
_OF_THE_NACELLE = re.compile(
    r"\brel(ative)?\b.*(dir|wd|vane)|(dir|wd|vane).*\b(rel(ative)?|to nacelle)\b|misalign|\byaw\b"
    r"|(^n|\bnac(elle)?) ?(dir|pos|angle|heading|orient)"
)
_DEVIATION = re.compile(r"std|sd(?![a-z])|dev(?!ice)|sigma|σ")
_NO_MEAN = re.compile(
    r"max|(?<!\d)(?<!\d[ -])min(?!ut)|gust|disp|vert|varia|count|rotor|generator.?(sp|rpm)|wave|swell|current(?!.*wind)"
    r"|friction"
)
_NOT_OF_THE_AIR = re.compile(r"water|sea(?!.?level)|soil|dew|wet|vapou?r|diff|grad|power|skin|potential|tropo|\boil")
_IN_A_HOUSING = re.compile(
    r"logger|panel|batt|housing|nacelle|cabinet|enclosure|gear|bearing|generator|lidar|sodar|laser"
    r"|\b(int(ern(al)?|erior)?|in(side|door)|pod|cpu|box|board|case|instrument)\b|(upper|lower)(?!.*\d m\b)"
)
_BY_WORDS = {
    Kind.LAYER_HEIGHT: r"\b(p?blh|hpbl|(boundary layer|[ap]bl) (height|depth|thickness))\b",
    Kind.TURBULENCE: r"turbul(?!ent kin)|turb ?int|\bti\b",
    Kind.DENSITY: r"density|\b(rho|dens|airdens|rhoa)\b",
    Kind.TEMPERATURE: r"temperat|\b(air)?(temp|tmp|tair|tas)\b|analog.* avg [cf]$"
    r"|^t( (air|amb|ext|out|int))?( \d+( m)?)?( (avg|mean))?( deg)?( [ckf])?$",
    Kind.SEA_PRESSURE: r"sea level.* press|press.* sea level|\b(m?slp|msl|psl|prmsl|qnh|qff)\b",
    Kind.PRESSURE: r"pressure|\b(press?|baro\w*|bp|psfc)\b|^(p|ps|sp)( air)?( \d+( m)?)?( (avg|mean))?$"
    r"|\b([hk] ?pa|mbar)$",
    Kind.SHEAR: r"shear",
}
_BY_KEY = {
    Kind.TIME: r"valid(ity)?(time|date)\w*",
    Kind.WEIGHT: FREQUENCY,
    Kind.HEIGHT: r"(measurement|reference)?height",
    Kind.ELEVATION: r"(site|station|ground|surface|terrain)?elev(ation)?(m?asl)?|surfacealtitude|orog|hgt",
    Kind.DISPLACEMENT: r"disph|(zeroplane)?displacementheight",
}
_TIME = re.compile(r"time|dat(e|um)|zeit|fecha|epoch|^(yyyymmdd\w*|hhmm|utc|(year|yr|month|day|hour|minute))$")
_COMPONENT = (
    r"(\d+ m )?(wind |ws )?{}"
    r"( ?(wnd|wind|grd|comp|component|of|speed|velocity|at|avg|mean|\d+|m|s|mps|kmh|kts?|knots|mph|h ?pa|mb))*"
)
_COMPONENTS = {
    Kind.EASTWARD: re.compile(_COMPONENT.format("(u|ux|ua|uas|eastward|zonal)")),
    Kind.NORTHWARD: re.compile(_COMPONENT.format("(v|uy|vy|va|vas|northward|meridional)")),
}
OF_THE_WIND = Kind.SPEED, Kind.DIRECTION, Kind.TOWARDS, Kind.EASTWARD, Kind.NORTHWARD
IN_PASCALS = re.compile(r"\d ?(hpa|mb)|(?<![a-z])(h?pa|mbar|millibars?)(?![a-z])|isobaric|pressure.?level|^plev$")
_HEIGHT = re.compile(
    r"(\d\d+_\d(?=m)|\d+(?:[.,]\d+)?)(?:[ _-]?(ft(?!/)|met(?:er|re))|(?:[ _-](?!m_?s\b))?m(?!/|in|p[hs]|ean|b|ax))"
)
_NUMBERED = re.compile(r"(?<![a-z])(ch(annel)?|wtg?|wea|wec|turb(ine)?|sensor|no|nr)[ _#.-]?\d+(?![\d.]*[ _]?m\b)")
_AFTER_A_HEIGHT = r"(?:[ _-]?(?:avg|mean|std|sd|kmp?h|mph|kts?|knots|ms|[nsew]{1,2}|[ab]|\d|10 ?min))*"
_OF_SOMETHING_ELSE = re.compile(
    r"\b(max|min)imum|gust|wave|sea water|current|dew|skin|soil|lake|snow|friction|vertical|potential|radiation|stress"
)
_PLAIN = *SPEED, *DIRECTION, "probability", "prob", "weight", "weights"
_LAST_WORD_UNITS = {Kind.TEMPERATURE: ("degC", "degF", "K"), Kind.PRESSURE: ("mmHg", "inHg", "psi", "bar")}
_STATED_KINDS = dict.fromkeys(("date", *TIME_PARTS), Kind.TIME)
_STATED_KINDS |= dict.fromkeys(("valid", "invalid", "availability"), Kind.STATUS)
_DESCRIPTIONS = "standard_name", "long_name", "description", "level_desc", "GRIB_typeOfLevel", "convention", "comment"


@lru_cache(maxsize=1000)  # a download repeats its names in every file
def kind_of(name: str) -> Kind:
    text, key = name.lower(), Heading.parse(name).key
    apart = _FROM_NORTH.sub("", words(re.sub(r"[\[(].*?[\])]", "", name)))
    for kind, pattern in _BY_KEY.items():
        if re.fullmatch(pattern, key):
            return kind
    if _OF_THE_NACELLE.search(_FROM_NORTH.sub("", words(name))) and not _SPEED.search(text):
        return Kind.NACELLE
    if STATUS_WORDS.search(apart):
        return Kind.STATUS
    if _NO_MEAN.search(text):
        return Kind.NONE
    subject = next((kind for kind, pattern in _BY_WORDS.items() if re.search(pattern, apart)), None)
    if _DEVIATION.search(text):
        return Kind.NONE if subject or _DIRECTION.search(text) else Kind.DEVIATION
    wind = next((kind for kind, pattern in _COMPONENTS.items() if pattern.fullmatch(apart)), None)
    if wind is None and subject != Kind.TURBULENCE and _DIRECTION.search(text):
        wind = Kind.TOWARDS if _TOWARDS.search(_FROM_NORTH.sub("", words(name))) else Kind.DIRECTION
    elif wind is None and subject != Kind.TURBULENCE and _SPEED.search(text):
        wind = Kind.SPEED
    if wind is not None:
        return Kind.ALOFT if IN_PASCALS.search(text) else wind
    if subject is None:
        return Kind.TIME if _TIME.search(key) else Kind.NONE
    if _NOT_OF_THE_AIR.search(text):
        return Kind.NONE
    is_inside = _IN_A_HOUSING.search(words(name)) and not _OF_THE_AIR.search(words(name))
    return Kind.HOUSING if subject == Kind.TEMPERATURE and is_inside else subject


def stated_height(name: str) -> float | None:
    """A number with a unit of length."""
    found = _HEIGHT.search(_NUMBERED.sub(" ", name.lower()))
    if found is None:
        return None
    return converted(float(re.sub("[,_]", ".", found[1])), "ft" if found[2] == "ft" else "m", "m") or None


def _bare_numbers(name: str) -> list[float]:
    """Those that end a name, and so may be its height: 1 and 80 for WS1_80."""
    stem = _NUMBERED.sub(" ", re.sub(r"[\[(].*?[\])]", "", name).lower()).strip()
    found = re.search(rf"[a-z][ _@-]*(\d+(?:\.\d+)?)(?:[ _-]+(\d+(?:\.\d+)?))?{_AFTER_A_HEIGHT}(?:[ _]m/s)?$", stem)
    return [] if found is None else [float(each) for each in found.groups() if each]


def with_heights(channels: list[Channel], are_headings: bool) -> list[Channel]:
    """A bare number in a name may be a height, a pressure level or a turbine's number. Its fellows tell which.

    Numbers that follow each other count turbines or sensors. Under headings, ws_40 beside a plain ws may be either.
    """
    bare = {each: _bare_numbers(each.meaning) for each in channels if each.height is None and each.kind != Kind.NONE}
    components = [each for each in channels if each.kind in _COMPONENTS]
    levels = {number for each in components for number in bare.get(each, [])}
    # MERRA-2 ends every height in M, and a number such as 850 shows that bare numbers are hPa.
    are_pressures = (
        max(levels, default=0) >= 500 or levels == {200} or any(stated_height(each.name) for each in components)
    )
    families = defaultdict(set)
    for channel, numbers in bare.items():
        for place, number in enumerate(numbers):
            families[channel.kind, len(numbers), place].add(number)
    numberings = {family for family, numbers in families.items() if any(each + 1 in numbers for each in numbers)}
    is_beside_plain = any(each.kind == Kind.SPEED and each.is_plain for each in bare)
    found = []
    for channel in channels:
        numbers = bare.get(channel, [])
        free = [each for place, each in enumerate(numbers) if (channel.kind, len(numbers), place) not in numberings]
        heights = [each for each in free if 10 <= each <= 500]
        level = numbers[0] if numbers and channel.kind in _COMPONENTS else 0
        if level in PRESSURE_LEVELS or (are_pressures and level > 100):
            channel = channel._replace(kind=Kind.ALOFT)
        elif heights:
            is_clear = len(heights) == 1 and not (are_headings and is_beside_plain and channel.kind == Kind.SPEED)
            channel = channel._replace(height=heights[0] if is_clear else np.nan)
        found.append(channel)
    return found


def as_stated(channel: Channel, stated: Meaning | None) -> Channel:
    """The file's height and unit stay, unless the user gives others."""
    if stated is None:
        return channel
    kind = _STATED_KINDS.get(stated.name) or Kind(stated.name)
    height = channel.height if stated.height is None else stated.height
    # A status keeps its name, which tells the sensor that it speaks of.
    subject = STATUS_WORDS.sub("", words(channel.name)) if channel.kind == kind == Kind.STATUS else ""
    channel = channel._replace(meaning=f"{stated.name} {subject}".strip(), kind=kind, height=height, is_stated=True)
    return channel._replace(unit=stated.unit, has_stated_unit=True) if stated.unit else channel


def _labelled(column: int, name: str, meaning: str, kind: Kind, height: float | None, unit: str) -> Channel:
    """With what else a name implies."""
    key, apart = Heading.parse(meaning).key, words(meaning)
    last_word = spelt(apart.rpartition(" ")[2])
    if not unit and last_word in _LAST_WORD_UNITS.get(kind, ()):
        unit = last_word
    if not unit and kind in VANES and re.search(r"\brad(ians?)?\b", apart):
        unit = "radians"
    if not unit and kind == Kind.WEIGHT:
        unit = "count" if key in COUNT else "weight" if key.startswith("weight") else ""
    if height is None and kind in (Kind.PRESSURE, Kind.DENSITY) and re.search("surface|^(sp|ps|psfc)$", key):
        height = 0.0
    is_plain = key in _PLAIN or (kind == Kind.TEMPERATURE and bool(_OF_THE_AIR.search(apart)))
    return Channel(column, name, meaning, kind, height, unit, is_plain)


def of_heading(column: int, name: str, unit: str, meaning: str = "") -> Channel:
    """``meaning`` is what a format means by the name. Brackets may hold a height or a statistic, and no unit."""
    meaning = meaning or name
    kind, unit = kind_of(meaning), unit or Heading.parse(meaning).unit
    is_length = kind in (Kind.HEIGHT, Kind.ELEVATION, Kind.DISPLACEMENT, Kind.LAYER_HEIGHT)
    if unit in ("avg", "mean", "to", "towards") or (not is_length and (unit in ("m", "ft") or _HEIGHT.fullmatch(unit))):
        unit = ""
    return _labelled(column, name, meaning, kind, stated_height(meaning), unit)


def of_variable(column: int, name: str, attributes: Mapping[str, Any]) -> Channel:
    """A variable of a NetCDF or windIO file. Its attributes say more than its name, where it has them."""
    standard, long, *more = (str(attributes.get(key, ""))[:200].replace("_", " ") for key in _DESCRIPTIONS)
    unit, said = str(attributes.get("units", "")).strip(), f"{standard} {long}".lower()
    described = [kind if kind != Kind.STATUS else Kind.NONE for kind in map(kind_of, (standard, long))]
    kind = next(
        (each for each in (described[0], kind_of(name), described[1]) if each not in (Kind.NONE, Kind.TIME)), Kind.NONE
    )
    if _OF_SOMETHING_ELSE.search(said) and kind != Kind.STATUS:
        kind = Kind.NONE
    all_said = _FROM_NORTH.sub("", " ".join([said, *more]).lower())
    if kind in (Kind.DIRECTION, Kind.TOWARDS) and "from direction" not in standard:
        goes = re.search(r"to direction|\btowards?\b|(blow|go)\w* to\b|to which|oceanographic", all_said)
        kind = Kind.TOWARDS if goes else kind
    if IN_PASCALS.search(all_said) and kind in (*OF_THE_WIND, Kind.TEMPERATURE):
        kind = Kind.ALOFT
    height = stated_height(name) or stated_height(said) or (10.0 if as_key(name) in ("uwnd", "vwnd") else None)
    return _labelled(column, name, name, kind, height, "" if unit in ("1", "-") else unit)
