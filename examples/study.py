"""Writes study.xlsx: made-up orders for stores in real towns, laid out as a planner's workbook often is."""

import sys
from datetime import datetime

import numpy as np
import xlsxwriter

STORES = {
    "Aberdeen": (57.15, -2.10), "Birmingham": (52.48, -1.90), "Bristol": (51.45, -2.59), "Cardiff": (51.48, -3.18),
    "Edinburgh": (55.95, -3.19), "Exeter": (50.72, -3.53), "Glasgow": (55.86, -4.25), "Hull": (53.74, -0.34),
    "Leeds": (53.80, -1.55), "Liverpool": (53.41, -2.98), "London": (51.51, -0.13), "Manchester": (53.48, -2.24),
    "Newcastle": (54.98, -1.61), "Norwich": (52.63, 1.30), "Nottingham": (52.95, -1.15), "Southampton": (50.90, -1.40),
}  # fmt: skip
SITES = {
    "Avonmouth": (51.50, -2.70), "Daventry": (52.26, -1.16), "Doncaster": (53.52, -1.13), "Livingston": (55.88, -3.52),
    "Motherwell": (55.79, -3.99), "Reading": (51.45, -0.97), "Thurrock": (51.49, 0.35), "Warrington": (53.39, -2.59),
}  # fmt: skip


def main(path: str) -> None:
    random = np.random.default_rng(0)
    with xlsxwriter.Workbook(path) as book:
        book.set_properties({"created": datetime(2026, 1, 1)})
        bold, top = book.add_format({"bold": True}), book.add_format({"valign": "top"})
        notes, orders, stores, sites = (book.add_worksheet(name) for name in ("Read me", "Orders", "Stores", "Sites"))
        notes.write_column(0, 0, ["Depot study", "Orders are in pallets. Costs are for a year. All are made up."])
        orders.write(0, 0, "Orders by year, product and half-year", bold)
        orders.write_row(2, 0, ["Store ID", "Year", "Product", "Half", "Demand (pallets)"], bold)
        stores.write_row(0, 0, ["Store ID", "Store name", "Latitude", "Longitude"], bold)
        for number, (name, place) in enumerate(STORES.items()):
            stores.write_row(number + 1, 0, [f"{number + 1:03}", name, *place])
            size, first = random.uniform(100, 600), 3 + 8 * number
            orders.merge_range(first, 0, first + 7, 0, "", top)
            orders.write_number(first, 0, number + 1, top)
            for row, (year, chilled, half) in enumerate(np.ndindex(2, 2, 2), first):
                pallets = round(size * 1.1**year * (0.4 if chilled else 1) * random.uniform(0.8, 1.2))
                orders.write_row(row, 1, [2026 + year, "chilled" if chilled else "ambient", half + 1, pallets])
        sites.write_row(
            0, 0, ["Site ID", "Name", "Latitude", "Longitude", "Fixed cost (£)", "Capacity (pallets)"], bold
        )
        for number, (name, place) in enumerate(SITES.items(), 1):
            sites.write_row(number, 0, [f"D{number}", name, *place, 1000 * random.integers(150, 260), 7000])
        for sheet in (orders, stores, sites):
            sheet.set_column(0, 5, 17)


if __name__ == "__main__":
    main(sys.argv[1])
