"""What a network's segments are beyond their shape: who may use each, which way, and how fast."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from siting.model.values import Array

MODES = ("car", "bike", "walk")
USUAL_SPEED = {"car": 40.0, "bike": 15.0, "walk": 5.0}  # km/h, where a table gives none
BY_POSITION = np.iinfo(np.int64).min  # in place of a node's id: this end meets whatever it touches

_FASTEST = {"car": np.inf, "bike": 45.0, "walk": 10.0}  # km/h; a column with more was likely meant for cars


class Going(NamedTuple):
    """A row for each segment, for one mode of travel."""

    speed: Array  # forward and backward, in lengths an hour; 0 where it is closed
    delay: Array  # minutes, for the junctions at its ends
    barrier: Array  # at its start and its end: there is no way through


@dataclass(frozen=True, eq=False)
class Ways:
    node: Array  # the ids at each segment's two ends
    built: Array  # otherwise it is no road at all, and is there only to keep the file's numbering
    street: Array  # its name, or ""
    going: dict[str, Going]
    doubts: dict[str, tuple[str, ...]]  # by mode
    fault: str | None = None  # why speeds or directions could not be read. It matters only to travel times

    @classmethod
    def of_table(cls, count: int, speed: Array | None, oneway: Array | None, street: Array | None) -> "Ways":
        """`speed` may be NaN; `oneway` is 1, -1 for against the segment, or 0."""
        both = np.broadcast_to(1.0, (count, 2)) if oneway is None else np.column_stack([oneway >= 0, oneway <= 0])
        unknown = count if speed is None else int(np.isnan(speed).sum())
        given, going, doubts = None if speed is None or unknown else both * speed[:, None], {}, {}
        for mode, usual in USUAL_SPEED.items():
            filled = np.broadcast_to(usual, count) if speed is None else np.nan_to_num(speed, nan=usual)
            own = given if given is not None else both * filled[:, None]
            going[mode] = Going(own, np.broadcast_to(0.0, count), np.broadcast_to(False, (count, 2)))
            doubts[mode] = _doubts(mode, speed, unknown)
        names = np.broadcast_to(np.array("", object), count) if street is None else street
        return cls(np.broadcast_to(BY_POSITION, (count, 2)), np.broadcast_to(True, count), names, going, doubts)

    @classmethod
    def stacked(cls, parts: Sequence["Ways"]) -> "Ways":
        return cls(
            np.concatenate([part.node for part in parts]),
            np.concatenate([part.built for part in parts]),
            np.concatenate([part.street for part in parts]),
            {mode: Going(*map(np.concatenate, zip(*(p.going[mode] for p in parts), strict=True))) for mode in MODES},
            {mode: tuple(text for part in parts for text in part.doubts[mode]) for mode in MODES},
            next((part.fault for part in parts if part.fault), None),
        )


def _doubts(mode: str, speed: Array | None, unknown: int) -> tuple[str, ...]:
    usual = f"{USUAL_SPEED[mode]:g} km/h"
    if unknown and mode == "car":
        which = (
            "the network gives no speeds, so its segments" if speed is None else f"{unknown:,} segments with no speed"
        )
        return (f"{which} are driven at {usual}. Give a column speed, or name it: --column network.speed=NAME",)
    if speed is not None and unknown < len(speed) and np.nanmedian(speed) > _FASTEST[mode]:
        return (
            f"the network's speeds, such as {np.nanmedian(speed):g}, were taken as they are for --travel {mode}. "
            f"For {usual} both ways, say --column network.speed= --column network.oneway=",
        )
    return ()
