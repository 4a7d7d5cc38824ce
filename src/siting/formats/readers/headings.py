"""What the words of a heading say beyond its role: that it is a minimum, a percentage, a rate, or in thousands."""

import re
import unicodedata
from typing import NamedTuple

AMOUNTS = ("demand", "capacity", "fixed_cost", "min_load", "unit_cost")  # the roles whose qualifiers matter

_LEAST = {"min", "minimum", "minimal", "lower", "least"}
_USED = {"used", "usage", "utilised", "utilized", "utilisation", "utilization", "occupied", "filled"}
_RELATIVE = {"percent", "percentage", "pct", "share", "ratio", "growth", "change", "rank", "factor", "density"}
_LABELS = set("point zone node area region location centre center type class category code name id no number".split())
_DISTANCES = {"km", "kilometre", "kilometer", "mile", "mi"}
# An amount for each of these is still the row's whole amount.
_WHOLE = _LABELS | set(
    "y yr year a annum anno pa q quarter mo month mth w wk week d day night h hr hour min minute s sec period shift "
    "season site facility depot warehouse store plant customer client demand volume capacity weight population".split()
)
_LOADS = {"capacity", "load", "throughput", "volume", "supply"}
_MONEY = {"cost", "price", "prices", "rent", "lease", "fee", "fees", "charge", "tax", "tariff"}
_SCALES = {
    1e3: r"(?<![\d.,])(1,?)?000'?s?\b|thousands?\b|[$€£] ?k\b|\bk ?([$€£]|eur|usd|gbp)|[(\[_]k([)\]]|$)",
    1e6: r"millions?\b|\b(mn|mio)\b|[$€£] ?m\b|\bm ?([$€£]|eur|usd|gbp)",
    1e9: r"billions?\b|\bbn\b",
}


class Objection(NamedTuple):
    seems: str  # what the column seems to hold
    role: str | None = None  # the role that would suit it


def plain(heading: object) -> str:
    """Without case, accents, punctuation, or a unit in brackets."""
    text = re.sub(r"[(\[].*?[)\]]", "", unicodedata.normalize("NFKD", str(heading)))
    return "".join(filter(str.isalnum, text.casefold()))


def words(heading: str) -> list[str]:
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKD", heading)).casefold()
    text = re.sub("(demand|capacity|cost)s?", r" \1 ", text.replace("%", " percent ").replace("/", " per "))
    return re.findall(r"[^\W\d_]+|\d+", text)


def scale(heading: str) -> float:
    """1,000 for "Capacity (000s)"."""
    return next((factor for factor, marks in _SCALES.items() if re.search(marks, heading.casefold())), 1.0)


def objection(role: str, heading: str) -> Objection | None:
    """Why a heading that names the role does not hold it."""
    said, per = _parts(heading)
    if said & _RELATIVE:
        return Objection("a share or a ratio")
    if said & _USED:
        return Objection("what is in use")
    if (other := other_role(heading)) is not None and other.role != role:
        return other
    if said & _LEAST and role != "min_load":
        return Objection("a minimum")
    if per & _DISTANCES or (per and role != "unit_cost"):
        return Objection(f"an amount per {min(per)}")
    return Objection("labels") if labels(heading) else None


def other_role(heading: str) -> Objection | None:
    """Whether the heading sounds like a minimum load or a unit cost, which are taken only by those names."""
    said, per = _parts(heading)
    if said & _LEAST and said & _LOADS:
        return Objection("a lower limit on the load", "min_load")
    paid = "cost" in said or ("handling" in said and said & {"rate", "fee", "charge"})
    if paid and not per & _DISTANCES and (per or said & {"variable", "handling", "unit"}):
        return Objection("a cost for each unit", "unit_cost")
    return None


def sounds_like_money(heading: str) -> bool:
    return not _MONEY.isdisjoint(words(heading))


def labels(heading: str) -> bool:
    """As in "Demand point", but not "Zone demand" or "Demand per zone"."""
    said = words(re.sub(r"[(\[].*?[)\]]", "", heading))
    return len(said) > 1 and said[0] in ("demand", "capacity", "cost") and set(said[1:]) <= _LABELS


def like_an_id(heading: str) -> bool:
    """As `store_id` and `StoreID`, but not `grid`."""
    said = words(heading)
    return len(said) > 1 and said[-1] in ("id", "code", "no", "nr", "ref", "key")


def _parts(heading: str) -> tuple[set[str], set[str]]:
    """The words that do not follow "per", and those that do and make the amount a rate."""
    said = words(heading)
    after = {place + 1 for place, word in enumerate(said[:-1]) if word == "per"}
    rates = {said[place] for place in after if not {said[place], said[place].rstrip("s")} & _WHOLE}
    return {word for place, word in enumerate(said) if place not in after}, rates
