"""The form: its fields in plain words, and between what is typed in them and a study's settings."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from siting.formats.readers.tables import several
from siting.model.errors import InputError
from siting.studies.keys import as_written, settings_of


class Field(NamedTuple):
    key: str
    label: str
    kind: str = "number"  # or "text", "list", "switch" or "choice"
    hint: str = ""
    choices: Mapping[str, str] = {}


class FieldError(InputError):
    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class Role(NamedTuple):
    """What a table is for."""

    key: str
    label: str
    owner: str  # as the readers call it
    words: str  # in the name of a file or a sheet, that suggest it


ROLES = (
    Role("input", "Customers", "customer", "customer|client|demand|order|shop|patient|population|people"),
    Role("sites", "Candidate sites", "site", "site|depot|warehouse|candidate|facilit|clinic|school"),
    Role("baseline", "Today's sites, to compare with", "baseline", "today|baseline|current"),
    Role("existing", "Facilities that stay open", "existing", "existing"),
    Role("costs", "Table of distances or times", "costs", "matrix|distance|costs|lanes|travel|^od\\b"),
    Role("network", "Roads", "segment", "road|street|osm|pbf|network"),
    Role("suppliers", "Suppliers", "supplier", "supplier|plant|factor"),
    Role("inbound_costs", "Distances from suppliers", "inbound", "inbound"),
    Role("types", "Kinds of facility", "type", "type|size"),
    Role("zones", "Where facilities may stand", "zone", "zone"),
    Role("join", "Lookup table, such as postcodes", "join", "postcode|lookup|zip.?code"),
)
_OBJECTIVES = {
    "": "The least cost",
    "fewest": "The fewest facilities that reach everyone",
    "coverage": "The most demand within reach",
    "worst-distance": "The shortest longest trip",
}
_METRICS = {"": "As the tables imply", "euclidean": "In a straight line", "road": "By the shortest road"}
_METRICS |= {"manhattan": "On a grid of streets", "chebyshev": "By the longer of x and y"}
GROUPS = {
    "question": (
        Field("objective", "Find", "choice", choices=_OBJECTIVES),
        Field("count", "Open exactly", hint="facilities"),
        Field("max_count", "or at most", hint="facilities"),
        Field("max_distance", "Serve nobody from farther than"),
        Field("service", "Service level", "list", "90@50 is 90% of demand within 50"),
    ),
    "Costs and capacities": (
        Field("fixed_cost", "Cost of any facility"),
        Field("rate", "Transport cost", hint="for a unit of demand and of distance"),
        Field("inbound_rate", "Transport cost from suppliers"),
        Field("budget", "Budget for fixed costs"),
        Field("unserved_cost", "Cost of a unit left out"),
        Field("capacity", "Capacity of any facility"),
        Field("min_load", "Least load of any facility"),
        Field("demand_scale", "Multiply demand by"),
        Field("per_group", "Facilities in each group of sites", "list", "such as 1..2"),
        Field(
            "cost_per",
            "Charge transport",
            "choice",
            choices={"": "As is usual", "demand": "By demand", "customer": "Once a customer"},
        ),
        Field("split", "A customer may have several facilities", "switch"),
        Field("mixed_products", "A facility handles every product", "switch"),
    ),
    "Trips": (
        Field(
            "travel",
            "Fastest route",
            "choice",
            choices={"": "No", "car": "By car", "bike": "By bike", "walk": "On foot"},
        ),
        Field("max_time", "Longest time", hint="minutes"),
        Field("direction", "Direction", "choice", choices={"": "From the facility", "in": "To the facility"}),
        Field("measure", "Costs count", "choice", choices={"": "As is usual", "time": "Time", "distance": "Distance"}),
        Field("metric", "Measure distances", "choice", choices=_METRICS),
        Field("units", "Unit of distance", "text", "km, mi, m or ft"),
        Field("circuity", "Factor for detours", hint="such as 1.3"),
    ),
    "Reading the tables": (
        Field("where", "Keep only rows with", "list", "such as year=2027"),
        Field("sum", "Add up the rows of each customer", "switch"),
        Field(
            "decimal", "Decimal mark", "choice", choices={"": "As the file shows", "point": "Point", "comma": "Comma"}
        ),
        Field("encoding", "Code page", "text", "such as cp1251"),
        Field(
            "costs_rows",
            "The rows of the distances are",
            "choice",
            choices={"": "As their ids show", "customers": "Customers", "sites": "Sites"},
        ),
        Field("format", "Benchmark format", "text", "such as orlib"),
    ),
    "Report and time": (
        Field("title", "Title", "text"),
        Field("currency", "Currency", "text", "such as € or CHF"),
        Field("time_limit", "Search for at most", hint="seconds; 60 if blank"),
    ),
}
FIELDS = {field.key: field for fields in GROUPS.values() for field in fields}
_DEFAULTS = {"objective": "cost", "direction": "out"}


def typed(settings: Mapping[str, Any]) -> dict[str, Any]:
    """With the form's fields as the text that they show."""

    def text(field: Field, value: Any) -> Any:
        if field.kind == "number":
            return f"{value:.15g}"
        return "; ".join(value) if field.kind == "list" else "" if value == _DEFAULTS.get(field.key) else value

    return {key: text(FIELDS[key], value) if key in FIELDS else value for key, value in settings.items()}


def settings_from(draft: Mapping[str, Any]) -> dict[str, Any]:
    """Raises FieldError."""
    settings: dict[str, Any] = {}
    for key, value in draft.items():
        try:
            if value not in ("", None, False, []):
                settings |= settings_of({key: _parsed(FIELDS[key], value) if key in FIELDS else value}, "", False)
        except InputError as error:
            raise FieldError(key, str(error).removeprefix(": ")) from None
    return settings


def _parsed(field: Field, value: Any) -> Any:
    if field.kind == "list":
        return [
            part.strip() for part in re.split("[;,]" if field.key == "service" else ";", str(value)) if part.strip()
        ]
    if field.kind != "number":
        return value
    text = re.sub(r"[\s_]", "", str(value))
    try:
        return float(text.replace(",", "") if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", text) else text)
    except ValueError:
        raise InputError(
            f"{as_written(field.key)} is {value[:40]!r}; it must be a number, such as 1500 or 2.5"
        ) from None


def field_of(message: str, draft: Mapping[str, Any]) -> str:
    """The field that a message is about: the first that it names, by its file or its option; or else "solve"."""
    found = []
    for role in ROLES:
        for reference in several(draft.get(role.key)):
            file, _, part = reference.partition("#")
            if file and (place := message.find(file)) >= 0:
                found.append((place, bool(part) and repr(part) not in message, role.key))
    for key in (*FIELDS, "open", "close"):
        words = re.escape(key).replace("_", "[-_ ]")
        pattern = rf"(?<![\w'-])(--)?{words}\b" if draft.get(key) else rf"--{words}\b(?!-)"
        if (match := re.search(pattern, message)) and (draft.get(key) or not found):
            found.append((match.start() + len(message) * (not draft.get(key)), False, key))
    return min(found)[2] if found else "solve"


def suggested_role(reference: str, draft: Mapping[str, Any]) -> str | None:
    """For a new table, by its name. The first that fits no other holds the customers."""
    name = reference.rpartition("#")[2].lower()
    free = [role for role in ROLES if not draft.get(role.key)]
    order = (
        "inbound_costs",
        "baseline",
        "existing",
        "costs",
        "network",
        "suppliers",
        "zones",
        "join",
        "input",
        "sites",
        "types",
    )
    fitting = sorted((role.key for role in ROLES if re.search(role.words, name)), key=order.index)
    if fitting:
        return fitting[0] if fitting[0] in {role.key for role in free} else None
    return "input" if not draft.get("input") and not re.search("read.?me|notes", name) else None
