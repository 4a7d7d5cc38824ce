"use strict";
// Brings a report's body to life. Users' text only ever goes into textContent, or onto the canvas.

const LEFT_OUT = -1, MOST_LISTED = 2000;

function element(tag, text) {
  return Object.assign(document.createElement(tag), { textContent: text });
}

class Report {
  // `hooks` are the map's.
  constructor(root, data, hooks = {}) {
    Object.assign(this, { root, data, hooks, ending: new AbortController() });
    const until = { signal: this.ending.signal };
    if (root.querySelector("#map")) this.map = new PlanMap(root, data, { ...hooks, onFacility: (facility) => this.choose(facility) });
    if (data.base) root.querySelector("#credit").textContent = "Outlines: Natural Earth. Cities: GeoNames (CC BY 4.0).";
    root.addEventListener("click", (event) => this.click(event.target), until);
    matchMedia("print").addEventListener("change", () => this.map?.map.invalidateSize(), until);
    this.show(data.first);
  }

  remove() {
    this.ending.abort();
    this.map?.map.remove();
  }

  all(selector) {
    return this.root.querySelectorAll(selector);
  }

  click(target) {
    const [choice, heading, row] = ["[data-choice]", ".sortable thead th", "tr[data-facility]"].map((selector) => target.closest(selector));
    if (choice) this.show(Number(choice.dataset.choice));
    else if (heading) sortBy(heading);
    else if (row) this.choose(Number(row.dataset.facility));
    else if (target.closest(".left-out")) this.choose(LEFT_OUT);
  }

  show(number) {
    this.plan = this.data.plans[number];
    this.members = new Map();
    this.data.pool[this.plan.facility].forEach((facility, row) => (this.members.get(facility) ?? this.members.set(facility, []).get(facility)).push(row));
    for (const part of this.all("[data-plan]")) part.hidden = Number(part.dataset.plan) !== number;
    for (const button of this.all("button[data-choice]")) button.ariaPressed = Number(button.dataset.choice) === number;
    for (const row of this.all("tr[data-choice]")) row.classList.toggle("chosen", Number(row.dataset.choice) === number);
    this.list(null);
    this.map?.show(this.plan, this.members);
  }

  choose(facility) {
    this.list(facility);
    this.map?.choose(facility);
  }

  list(facility) {
    const { plan, root } = this, of = (name) => this.data.pool[plan[name]];
    const rows = [...(this.members.get(facility) ?? [])].sort((one, other) => of("amount")[other] - of("amount")[one]);
    const number = new Intl.NumberFormat("en", { maximumSignificantDigits: 3 }), whole = new Intl.NumberFormat("en");
    const shown = rows.length > MOST_LISTED ? `; the largest ${whole.format(MOST_LISTED)} are listed` : "";
    Object.assign(root.querySelector("#chosen"), { hidden: facility === null, textContent: plan.labels[facility] ?? "Left out" });
    root.querySelector("#hint").textContent =
      facility === null ? "Choose a facility to list its customers." : `${whole.format(rows.length)} customer${rows.length === 1 ? "" : "s"}${shown}`;
    const columns = [["Customer", (row) => of("customer")[row]]];
    if (plan.product !== null) columns.push(["Product", (row) => of("product")[row]]);
    columns.push(["Demand", (row) => (of("amount")[row] < 100 ? number : whole).format(of("amount")[row])]);
    for (const [name, heading] of [["distance", "Distance"], ["time", "Time"]]) {
      if (facility !== LEFT_OUT && name in plan) columns.push([heading, (row) => number.format(of(name)[row]) + plan.units[name]]);
    }
    const table = root.querySelector("#customers");
    table.replaceChildren();
    table.parentNode.hidden = rows.length === 0;
    if (rows.length) table.insertRow().append(...columns.map(([heading]) => element("th", heading)));
    for (const row of rows.slice(0, MOST_LISTED)) table.insertRow().append(...columns.map(([, cell]) => element("td", cell(row))));
    for (const row of this.all("tr[data-facility]")) row.classList.toggle("chosen", Number(row.dataset.facility) === facility);
  }
}

function sortBy(heading) {
  const rising = heading.ariaSort !== "ascending", body = heading.closest("table").tBodies[0], words = new Intl.Collator("en", { numeric: true });
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.ariaSort = rising ? "ascending" : "descending";
  const value = (cell) => ("value" in cell.dataset ? Number(cell.dataset.value) || 0 : Number.MAX_VALUE);
  const compare = (one, other) => (heading.matches(".text") ? words.compare(one.textContent, other.textContent) : value(one) - value(other));
  body.append(...[...body.rows].sort((one, other) => compare(one.cells[heading.cellIndex], other.cells[heading.cellIndex]) * (rising ? 1 : -1)));
}

const embedded = JSON.parse(document.getElementById("data")?.textContent ?? "null");
if (embedded) window.report = new Report(document.getElementById("report"), embedded);
