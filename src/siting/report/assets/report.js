"use strict";
// Users' text only ever goes into textContent.
const data = JSON.parse(document.getElementById("data").textContent);
const LEFT_OUT = -1;
const MOST_LISTED = 2000;
const BAND_SHADES = [0.45, 0.24, 0.1];
const number = new Intl.NumberFormat("en", { maximumSignificantDigits: 6 });
const members = new Map();
data.facility.forEach((facility, row) => (members.get(facility) ?? members.set(facility, []).get(facility)).push(row));
let chosen = null;
let redraw = () => {};

function element(tag, text) {
  const made = document.createElement(tag);
  made.textContent = text;
  return made;
}

function choose(facility) {
  chosen = facility;
  const rows = [...(members.get(facility) ?? [])].sort((a, b) => data.amount[b] - data.amount[a]);
  const shown = rows.length > MOST_LISTED ? `; the largest ${MOST_LISTED} are listed` : "";
  document.getElementById("chosen").textContent = facility === null ? "Customers" : data.names[facility] ?? "Left out";
  document.getElementById("hint").textContent =
    facility === null ? "Click a facility to see its customers." : `${number.format(rows.length)} customers${shown}`;
  const columns = [["customer", (row) => data.customer[row]]];
  if (data.product) columns.push(["product", (row) => data.product[row]]);
  columns.push(["demand", (row) => number.format(data.amount[row])]);
  if (facility !== LEFT_OUT) columns.push([data.unit || "distance", (row) => number.format(data.distance[row].toPrecision(4))]);
  if (facility !== LEFT_OUT && data.time) columns.push([data.timeUnit || "time", (row) => number.format(data.time[row].toPrecision(3))]);
  const table = document.getElementById("customers");
  table.replaceChildren();
  if (rows.length) table.insertRow().append(...columns.map(([heading]) => element("th", heading)));
  for (const row of rows.slice(0, MOST_LISTED)) table.insertRow().append(...columns.map(([, of]) => element("td", of(row))));
  for (const row of document.querySelectorAll("#facilities tbody tr")) {
    row.classList.toggle("chosen", Number(row.dataset.facility) === facility);
  }
  redraw();
}

function sortBy(heading) {
  const rising = heading.getAttribute("aria-sort") !== "ascending";
  for (const other of heading.parentNode.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", rising ? "ascending" : "descending");
  const body = document.querySelector("#facilities tbody");
  const words = new Intl.Collator("en", { numeric: true });
  const compare = (a, b) =>
    "value" in a.dataset ? (Number(a.dataset.value) || 0) - (Number(b.dataset.value) || 0) : words.compare(a.textContent, b.textContent);
  const rows = [...body.rows].sort((a, b) => compare(a.cells[heading.cellIndex], b.cells[heading.cellIndex]) * (rising ? 1 : -1));
  for (const row of rows) body.append(row);
}

function onTable(event) {
  if (event.type === "keydown" && event.key !== "Enter") return;
  const heading = event.target.closest("th");
  const row = event.target.closest("tr[data-facility]");
  if (heading) sortBy(heading);
  else if (row) choose(Number(row.dataset.facility));
}

// The rows that share a facility and a rank, which are painted in one stroke.
function grouped(facilities, ranks) {
  const groups = new Map();
  facilities.forEach((facility, row) => {
    const key = `${facility} ${ranks[row]}`;
    if (!groups.has(key)) groups.set(key, { facility, rank: ranks[row], rows: [] });
    groups.get(key).rows.push(row);
  });
  return [...groups.values()];
}

function bandLegend(limits) {
  const legend = L.control({ position: "bottomright" });
  legend.onAdd = () => {
    const box = element("div", "Nearest facility within");
    box.className = "bands";
    limits.forEach((limit, band) => {
      const swatch = element("i", "");
      swatch.style.opacity = BAND_SHADES[band];
      box.append(swatch, number.format(limit) + (data.time ? data.timeUnit : data.unit));
    });
    return box;
  };
  return legend;
}

// Customers, lines and roads are painted on one canvas: an element for each would be too slow.
function showMap(layers) {
  const map = L.map("map", {
    crs: layers.geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
    minZoom: layers.geographic ? 0 : -3,
    maxZoom: 19,
    zoomSnap: 0.25,
    zoomAnimation: false,
    preferCanvas: data.names.length > 3000,
  });
  const place = (flat, index) => L.latLng(flat[2 * index + 1], flat[2 * index]);
  const projected = (flat) => {
    const pixels = new Float64Array(flat.length);
    for (let index = 0; 2 * index < flat.length; index++) {
      const point = map.project(place(flat, index), 0);
      pixels.set([point.x, point.y], 2 * index);
    }
    return pixels;
  };
  const bounds = L.latLngBounds([]);
  for (const flat of [layers.customers, layers.facilities]) {
    for (let index = 0; 2 * index < flat.length; index++) bounds.extend(place(flat, index));
  }
  map.fitBounds(bounds, { paddingTopLeft: [48, 52], paddingBottomRight: [24, 24] });
  const firstZoom = map.getZoom();
  const [customers, facilities, closed, roads, routes] = ["customers", "facilities", "closed", "roads", "routes"].map((name) => projected(layers[name]));
  const routeGroups = layers.route && grouped(layers.route.facility, layers.route.width);
  const roadGroups = layers.catchment && grouped(layers.catchment.facility, layers.catchment.band);
  const rings = layers.rings.map(projected);
  const count = data.facility.length;
  const mean = data.amount.reduce((sum, amount) => sum + amount, 0) / count || 1;
  const radii = data.amount.map((amount) => Math.min(4, Math.max(0.9, 90 / count ** 0.5)) * Math.min(12, Math.max(0.25, amount / mean)) ** 0.4);

  const switches = layers.route ? { Routes: L.layerGroup(), Catchments: L.layerGroup() } : { Assignments: L.layerGroup() };
  const legend = layers.catchment && bandLegend(layers.catchment.limits);
  if (rings.length) switches.Reach = L.layerGroup();
  if (roads.length) switches.Roads = L.layerGroup();
  if (closed.length) switches["Unused sites"] = L.layerGroup();
  for (const [name, layer] of Object.entries(switches)) if (name !== "Assignments" || count <= 10000) layer.addTo(map);
  if (layers.geographic) {
    switches["Background map (online)"] = L.tileLayer("https://tile.openstreetmap.org/{z}/{x}/{y}.png", {
      maxZoom: 19,
      opacity: 0.6,
      attribution: "© OpenStreetMap contributors",
    });
    L.control.scale().addTo(map);
  }
  L.control.layers(null, switches, { collapsed: false }).addTo(map);
  const canvas = L.DomUtil.create("canvas", "", map.createPane("plan"));
  Object.assign(map.getPane("plan").style, { zIndex: 350, pointerEvents: "none" });

  redraw = () => {
    const size = map.getSize();
    const density = window.devicePixelRatio;
    const scale = map.getZoomScale(map.getZoom(), 0);
    const corner = map.getPixelBounds().min;
    const x = (pixels, index) => pixels[2 * index] * scale - corner.x;
    const y = (pixels, index) => pixels[2 * index + 1] * scale - corner.y;
    const on = (name) => name in switches && map.hasLayer(switches[name]);
    L.DomUtil.setPosition(canvas, map.containerPointToLayerPoint([0, 0]));
    Object.assign(canvas, { width: size.x * density, height: size.y * density });
    Object.assign(canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    const pen = canvas.getContext("2d");
    pen.scale(density, density);
    const stroke = (colour, alpha, width, trace) => {
      Object.assign(pen, { strokeStyle: colour, globalAlpha: alpha, lineWidth: width });
      pen.beginPath();
      trace();
      pen.stroke();
    };
    const line = (from, start, to, end) => {
      pen.moveTo(x(from, start), y(from, start));
      pen.lineTo(x(to, end), y(to, end));
    };
    if (on("Roads")) {
      stroke("#c3cad3", 1, roads.length < 4000 ? 2 : 0.8, () => {
        for (let end = 0; 2 * end < roads.length; end += 2) line(roads, end, roads, end + 1);
      });
    }
    const strengthOf = (facility) => (chosen === null || chosen === facility ? 1 : 0.25);
    const paint = (groups, lines, alpha, width) => {
      for (const { facility, rank, rows } of groups) {
        if (!alpha(rank)) continue;
        stroke(data.palette[data.colours[facility]], strengthOf(facility) * alpha(rank), width(rank), () => {
          for (const row of rows) line(lines, 2 * row, lines, 2 * row + 1);
        });
      }
    };
    pen.lineCap = "round";
    if (on("Catchments")) {
      const bands = layers.catchment.limits.length;
      paint(roadGroups, roads, (band) => (band < bands ? BAND_SHADES[band] : 0), () => Math.min(14, Math.max(5, (9 * map.getZoomScale(map.getZoom(), firstZoom)) ** 0.75)));
    }
    if (legend) on("Catchments") ? legend.addTo(map) : legend.remove();
    if (on("Routes")) paint(routeGroups, routes, () => 1, (width) => 0.2 + 0.8 * width);
    if (on("Unused sites")) {
      stroke("#9aa3ad", 1, 1, () => {
        for (let site = 0; 2 * site < closed.length; site++) pen.rect(x(closed, site) - 2.5, y(closed, site) - 2.5, 5, 5);
      });
    }
    for (const [facility, rows] of members) {
      const colour = data.palette[data.colours[facility]] ?? "#5b6673";
      const strength = strengthOf(facility);
      if (facility !== LEFT_OUT && !layers.route && (on("Assignments") || chosen === facility)) {
        stroke(colour, strength * (rows.length > 200 ? 0.2 : 0.45), 1, () => rows.forEach((row) => line(customers, row, facilities, facility)));
      }
      if (facility !== LEFT_OUT && on("Reach")) {
        const ring = rings[facility];
        pen.setLineDash([5, 4]);
        stroke(colour, strength * 0.5, 1, () => {
          for (let point = 0; 2 * point < ring.length; point++) pen.lineTo(x(ring, point), y(ring, point));
        });
        pen.setLineDash([]);
      }
      Object.assign(pen, { fillStyle: colour, strokeStyle: colour, globalAlpha: strength * 0.85, lineWidth: 1.2 });
      for (const row of rows) {
        const [left, top, radius] = [x(customers, row), y(customers, row), radii[row]];
        if (left < -20 || top < -20 || left > size.x + 20 || top > size.y + 20) continue;
        if (radius < 2 && facility !== LEFT_OUT) {
          pen.fillRect(left - radius, top - radius, 2 * radius, 2 * radius);
          continue;
        }
        pen.beginPath();
        pen.arc(left, top, Math.max(2, radius), 0, 2 * Math.PI);
        facility === LEFT_OUT ? pen.stroke() : pen.fill();
      }
    }
  };
  data.names.forEach((name, facility) => {
    const style = { color: "#1d2733", weight: 2, fillColor: data.palette[data.colours[facility]], fillOpacity: 1 };
    L.circleMarker(place(layers.facilities, facility), { ...style, radius: data.names.length > 100 ? 4 : 8, className: "facility", bubblingMouseEvents: false })
      .bindTooltip(element("span", name))
      .on("click", () => choose(facility))
      .addTo(map);
  });
  map.on("moveend resize overlayadd overlayremove", redraw).on("click", () => choose(null));
  redraw();
}

for (const type of ["click", "keydown"]) document.getElementById("facilities").addEventListener(type, onTable);
document.getElementById("left-out")?.addEventListener("click", () => choose(LEFT_OUT));
if (data.map) showMap(data.map);
