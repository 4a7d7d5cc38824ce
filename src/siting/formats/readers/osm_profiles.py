"""What OpenStreetMap's tags say of travel by car, by bike and on foot, as its wiki documents them.

Default speeds, and the share of a limit at which traffic moves, follow OSRM's stock profiles.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

Tags = Mapping[str, str]


class Profile(NamedTuple):
    access: tuple[str, ...]  # keys, from the most specific
    speeds: dict[str, float]  # km/h, on the kinds of highway that are open unless a tag says otherwise
    if_allowed: float  # on any other, where a tag of the mode's own opens it
    surfaces: dict[str, float]  # the most that each allows
    barriers: frozenset[str]  # that close a node, unless a tag opens it
    junction: float  # seconds
    signals: float


def _table(text: str) -> dict[str, float]:
    """From "a b 5, c 7"."""
    return {name: float(words[-1]) for part in text.split(",") for words in [part.split()] for name in words[:-1]}


_STREETS = (
    "trunk trunk_link primary primary_link secondary secondary_link tertiary tertiary_link unclassified residential "
    "living_street service road"
)
_WALLS = "wall fence hedge retaining_wall ditch"
_GATES = "stile turnstile full-height_turnstile kissing_gate"
PROFILES = {
    "car": Profile(
        ("motorcar", "motor_vehicle", "vehicle", "access"),
        _table(
            "motorway 90, trunk 85, primary 65, secondary 55, motorway_link 45, trunk_link tertiary 40, "
            "primary_link 30, secondary_link unclassified residential road 25, tertiary_link 20, service 15, "
            "living_street 10"
        ),
        10.0,
        _table(
            "compacted fine_gravel cement 80, paving_stones bricks metal 60, grass wood sett grass_paver gravel "
            "unpaved ground dirt pebblestone 40, cobblestone unhewn_cobblestone clay 30, earth stone rocky sand 20, "
            "mud 10"
        ),
        frozenset(
            f"{_WALLS} {_GATES} bollard block chain rope cycle_barrier motorcycle_barrier jersey_barrier planter log "
            "debris bus_trap guard_rail yes".split()
        ),
        1.0,
        2.0,
    ),
    "bike": Profile(
        ("bicycle", "vehicle", "access"),
        _table(f"{_STREETS} cycleway 15, track path 12"),
        12.0,
        _table(
            "compacted fine_gravel sett 10, unpaved gravel pebblestone ground dirt earth grass grass_paver "
            "cobblestone unhewn_cobblestone 6, mud sand 3"
        ),
        frozenset(f"{_WALLS} {_GATES}".split()),
        1.0,
        2.0,
    ),
    "walk": Profile(
        ("foot", "access"),
        _table(f"{_STREETS} track path footway pedestrian steps corridor platform elevator 5"),
        5.0,
        _table("gravel fine_gravel pebblestone 3.75, mud sand 2.5"),
        frozenset(_WALLS.split()),
        0.0,
        2.0,
    ),
}

_UNBUILT = set(
    "proposed planned construction abandoned disused razed demolished dismantled removed destroyed no".split()
)
_CLOSED = set(
    "no private agricultural forestry emergency psv bus taxi military restricted permit use_sidepath separate".split()
)
_OPEN = set("yes designated official permissive destination delivery customers public discouraged dismount".split())
_OFF_LIMITS = {"motorway", "motorway_link"}  # to bikes and walkers, as any `motorroad` is
_PUSHING = 4.0  # km/h, where a bike may only be walked
_OF_LIMIT = 0.8
_PER_UNIT = {"": 1.0, "km/h": 1.0, "kmh": 1.0, "kph": 1.0, "mph": 1.609344, "knots": 1.852}
_MILE = _PER_UNIT["mph"]
_ZONES = _table(
    "urban 50, rural 90, trunk 110, motorway none 130, bicycle_road cyclestreet 30, living_street 10, walk 6"
)
_ZONES |= {"nsl_single": 60 * _MILE, "nsl_dual": 70 * _MILE, "nsl_restricted": 30 * _MILE}
_ZONES |= {"gb:urban": 30 * _MILE, "gb:rural": 60 * _MILE, "gb:motorway": 70 * _MILE}
_ZONES |= _table(
    "at:rural de:rural 100, ch:rural dk:rural fi:rural fr:rural nl:rural no:rural 80, be-vlg:rural se:rural 70, "
    "ru:urban by:urban 60, be:motorway ch:motorway es:motorway pt:motorway 120, ru:motorway no:motorway 110"
)

KEYS = frozenset(
    {"highway", "oneway", "junction", "surface", "motorroad", "service", "impassable", "construction", "area"}
    | {"oneway:bicycle", "oneway:foot", "oneway:motorcar", "oneway:motor_vehicle", "oneway:vehicle"}
    | {"cycleway", "cycleway:left", "cycleway:right", "disused", "abandoned", "zone:maxspeed", "maxspeed:type"}
    | {
        f"{key}{way}"
        for key in ("maxspeed", "foot", *PROFILES["car"].access, "bicycle")
        for way in ("", ":forward", ":backward")
    }
)


def is_built(tags: Tags) -> bool:
    return tags["highway"] not in _UNBUILT and "yes" not in (tags.get("disused"), tags.get("abandoned"))


def speeds(tags: Tags, mode: str) -> tuple[float, float]:
    """Forward and backward; 0 where the way is closed."""
    if not is_built(tags) or tags.get("impassable") == "yes" or tags.get("construction") == "yes":
        return 0.0, 0.0
    forward, backward = (
        _speed(tags, mode, way) if allowed else 0.0
        for way, allowed in zip((":forward", ":backward"), _directions(tags, mode), strict=True)
    )
    if mode == "bike" and not (forward or backward) and any(walking := speeds(tags, "walk")):
        pushed = 0.0 if tags.get("bicycle") in _CLOSED else _PUSHING / (2 if tags["highway"] == "steps" else 1)
        return min(pushed, walking[0]), min(pushed, walking[1])
    return forward, backward


def _speed(tags: Tags, mode: str, way: str) -> float:
    profile, highway = PROFILES[mode], tags["highway"]
    key, allowed = _access(tags, profile, way)
    usual = (
        None
        if mode != "car" and (highway in _OFF_LIMITS or tags.get("motorroad") == "yes")
        else profile.speeds.get(highway)
    )
    if mode == "car" and (highway == "steps" or tags.get("area") == "yes" or tags.get("service") == "emergency_access"):
        usual, key = None, key if highway == "service" else "access"
    if allowed is False or (usual is None and not (allowed and (key != "access" or highway == "track"))):
        return 0.0
    speed = usual or profile.if_allowed
    if mode == "car":
        limits = (
            limit(tags.get(name, "")) for name in (f"maxspeed{way}", "maxspeed", "zone:maxspeed", "maxspeed:type")
        )
        speed = next((_OF_LIMIT * each for each in limits if each), speed)
    if mode == "bike" and (tags.get("bicycle") == "dismount" or highway == "steps"):
        speed = _PUSHING
    return min(speed, profile.surfaces.get(tags.get("surface", ""), speed))


def _access(tags: Tags, profile: Profile, way: str = "") -> tuple[str, bool | None]:
    """The most specific key that says anything, and whether it allows the mode."""
    for key in profile.access:
        values = {value.strip() for value in tags.get(key + way, tags.get(key, "")).split(";")}
        if values & (_OPEN | _CLOSED):
            return key, bool(values & _OPEN)
    return "", None


def _directions(tags: Tags, mode: str) -> tuple[bool, bool]:
    own = [f"oneway:{key}" for key in PROFILES[mode].access[:-1]]
    value = next((tags[key] for key in [*own, *["oneway"] * (mode != "walk")] if key in tags), None)
    if value is None and mode != "walk":
        value = "yes" if tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway" else None
    lanes = (tags.get(f"cycleway{side}", "") for side in ("", ":left", ":right"))
    if mode == "bike" and own[0] not in tags and any(lane.startswith("opposite") for lane in lanes):
        value = "no"
    closed = value == "reversible"  # it changes with the hour, so neither way can be counted on
    return not closed and value not in ("-1", "reverse"), not closed and value not in ("yes", "true", "1")


def limit(text: str) -> float | None:
    """In km/h, from such as "50", "30 mph", "DE:urban" or "FR:zone30". Of several, the least."""
    found = []
    for value in re.split("[;|]", text.strip().lower()):
        if match := re.fullmatch(
            r"(?:([a-z-]+):(?:zone:?)?)?(\d{1,3}(?:[.,]\d+)?) ?(km/h|kmh|kph|mph|knots)?", value.strip()
        ):
            unit = match[3] or "mph" * (match[1] in ("gb", "uk", "us"))
            found.append(float(match[2].replace(",", ".")) * _PER_UNIT[unit])
        elif zone := _ZONES.get(value.replace("uk:", "gb:")) or _ZONES.get(value.rpartition(":")[2]):
            found.append(zone)
    return min(filter(None, found), default=None)


def bars(tags: Tags, mode: str) -> bool:
    """Whether a node with a barrier keeps the mode out."""
    allowed = _access(tags, PROFILES[mode])[1]
    if allowed is not None:
        return not allowed
    return tags.get("barrier") in PROFILES[mode].barriers and tags.get("bollard") != "rising"
