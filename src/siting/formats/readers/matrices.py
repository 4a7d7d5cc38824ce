"""Tables of distances or times, joined to the customers and the sites as one matrix."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from siting.formats.readers.matrix_layouts import Block, read_block
from siting.formats.readers.matrix_sides import NamedSites, Side
from siting.formats.readers.roles import Roles, present
from siting.formats.readers.table import Table
from siting.model.errors import Doubt, InputError
from siting.model.values import MOST_MATRIX_CELLS, Array


@dataclass(frozen=True)
class Joined:
    """A cost matrix in the order of the two tables' rows, and the column of each that it was joined by, if any."""

    matrix: Array
    times: Array | None
    customer_column: str | None
    site_column: str | None
    site_ids: list[str]
    notes: tuple[str, ...]
    doubts: tuple[Doubt, ...]
    rules: dict[str, Any]


def join(
    tables: list[Table], customers: Table, sites: Table | None, named: Mapping[str, Mapping[str, str]], rows: str | None
) -> Joined:
    """Without a table of sites, the sites are those that the costs name. `rows` is "customers" or "sites".

    If `named` has suppliers, they stand in for the customers.
    """
    owner = "supplier" if "supplier" in named else "customer"
    buyers = Side(owner, customers, named[owner])
    sellers = NamedSites() if sites is None else Side("site", sites, named["site"])
    blocks, held = [], {role for costs in tables for role in present(costs, named["costs"])}
    for costs in tables:
        own = {role: name for role, name in named["costs"].items() if role not in held} | present(costs, named["costs"])
        with costs.gathering():
            blocks.append(read_block(costs, Roles(costs, "costs", {} if costs.ends else own), buyers, sellers, rows))
    if not 0 < len(buyers.ids) * len(sellers.ids) <= MOST_MATRIX_CELLS:
        raise InputError(
            f"{tables[0].name} has {len(buyers.ids):,} by {len(sellers.ids):,} pairs; "
            f"there must be 1 to {MOST_MATRIX_CELLS:,}"
        )
    matrix = np.full(
        (len(buyers.ids) + 1, len(sellers.ids) + 1), np.inf
    )  # the last row and column are for those left out
    for block in blocks:
        _fill(matrix, block, blocks[0] is not block)
    times, order = None, np.ix_(buyers.ids.codes, sellers.ids.codes)
    if all(block.times is not None for block in blocks):
        times = np.full(matrix.shape, np.inf)
        for block in blocks:
            _fill(times, block._replace(values=block.times), blocks[0] is not block)  # type: ignore[arg-type]
    notes = [note for block in blocks for note in (block.note, *block.table.notes)]
    for side, listed in ((buyers, [each.customer for each in blocks]), (sellers, [each.site for each in blocks])):
        notes += (
            _absentees(side, np.concatenate([each.ravel() for each in listed]), blocks)
            if isinstance(side, Side)
            else []
        )
    if sites is None and blocks[0].site_column is not None and (alike := sellers.ids.lookalikes()):
        text = f"{tables[0].name}: {alike[0][:40]!r} and {alike[1][:40]!r} were taken for two sites"
        tables[0].doubts.append(Doubt(f"{text}. Spell them alike, or list the sites with --sites", "sites"))
    return Joined(
        matrix[order],
        None if times is None else times[order],
        buyers.column,
        sellers.column if isinstance(sellers, Side) else None,
        sellers.ids.distinct.tolist(),
        tuple(notes),
        tuple(doubt for table in tables for doubt in table.doubts),
        tables[0].rules if all(table.rules == tables[0].rules for table in tables) else {},
    )


def _fill(matrix: Array, block: Block, after_others: bool) -> None:
    values, where = block.values, (block.customer, block.site)
    kept = (block.customer >= 0) & (block.site >= 0)
    if after_others:
        before = matrix[where]
        if (clash := kept & np.isfinite(before) & np.isfinite(values) & (before != values)).any():
            raise InputError(
                f"{block.table.name} gives {clash.sum():,} pairs another value than an earlier table of costs does"
            )
        values = np.minimum(before, values)
    matrix[where] = values
    if block.site_column is not None:
        differing = np.flatnonzero(kept & (matrix[where] != values))
        block.table.flag(
            differing, block.site_column, lambda _: "this pair has another value further down; give each pair once"
        )


def _absentees(side: Side, listed: Array, blocks: list[Block]) -> list[str]:
    """A wide table has everyone; a long one may leave out those whom nothing reaches."""
    seen = np.zeros(len(side.ids) + 1, bool)
    seen[listed] = True
    if len(absent := np.flatnonzero(~seen[side.ids.codes])) == 0:
        return []
    if all(block.site_column is None for block in blocks):
        names = " or ".join(block.table.name for block in blocks)
        side.table.flag(absent, side.column or "", lambda row: f"the id {side.ids.text(row)!r} is not in {names}")
    return [f"{len(absent):,} {side.owner}s, such as {side.ids.text(absent[0])!r}, have no costs at all."]
