"use strict";
// The map of one plan at a time. All of it is painted on a canvas: an element for each customer would be too slow.

const INK = "#1d2733", SOFT = "#55606d", ALARM = "#d40f22", GREY = "#c3cad3";
const BAND_SHADES = [0.4, 0.22, 0.1];
const LABEL_SPOTS = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [1, 1], [-1, -1], [-1, 1]];
const MOST_LABELS = 150, MOST_MARKERS = 300, NEAR = 11;

// Each sign is drawn at a point, in a size and a colour. Shapes tell them apart where colours cannot.
const SIGNS = {
  polygon(pen, x, y, corners, fill, edge, width) {
    pen.beginPath();
    for (const [right, down] of corners) pen.lineTo(x + right, y + down);
    pen.closePath();
    Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: width });
    pen.fill();
    pen.stroke();
  },
  stays: (pen, x, y, r, colour) => SIGNS.polygon(pen, x, y, [[-r, -r], [r, -r], [r, r], [-r, r]], colour, INK, Math.min(2, r / 3)),
  opens: (pen, x, y, r, colour) => SIGNS.polygon(pen, x, y, [[0, -1.4 * r], [1.4 * r, 0], [0, 1.4 * r], [-1.4 * r, 0]], colour, INK, Math.min(2, r / 3)),
  supplier: (pen, x, y, r) => SIGNS.polygon(pen, x, y, [[0, -1.3 * r], [1.2 * r, r], [-1.2 * r, r]], INK, "#fff", 1),
  unused: (pen, x, y, r) => SIGNS.polygon(pen, x, y, [[-r, -r], [r, -r], [r, r], [-r, r]], "#fff", "#7b8591", 1),
  cross(pen, x, y, r, colour, width) {
    pen.beginPath();
    for (const way of [r, -r]) pen.moveTo(x - r, y - way), pen.lineTo(x + r, y + way);
    Object.assign(pen, { strokeStyle: colour, lineWidth: width });
    pen.stroke();
  },
  closes: (pen, x, y, r) => (SIGNS.cross(pen, x, y, r, INK, 6), SIGNS.cross(pen, x, y, r, "#fff", 3)),
  leftOut: (pen, x, y, r) => SIGNS.cross(pen, x, y, Math.min(6, Math.max(2.5, r)), ALARM, 1.6),
  customer(pen, x, y, r, colour) {
    pen.fillStyle = colour;
    if (r < 1.6) return pen.fillRect(x - r, y - r, 2 * r, 2 * r);
    pen.beginPath();
    pen.arc(x, y, r, 0, 2 * Math.PI);
    pen.fill();
  },
  line(pen, x, y, colour, width, dashes = []) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: width, lineCap: "butt" });
    pen.setLineDash(dashes);
    pen.beginPath();
    pen.moveTo(x - 11, y);
    pen.lineTo(x + 11, y);
    pen.stroke();
  },
};

class PlanMap {
  // `hooks` may have onFacility(facility or null), onSite(row, facility) and onPlace(x, y), and the layers that are `off`.
  constructor(root, data, hooks) {
    Object.assign(this, { root, data, hooks, off: hooks.off ?? new Set(), decoded: new Map(), chosen: null });
    const { geographic, origin, step } = data.frame;
    this.toPlace = geographic ? (x, y) => L.latLng(origin[1] + y * step, origin[0] + x * step) : (x, y) => L.latLng(y / 1000, x / 1000);
    this.map = L.map(root.querySelector("#map"), {
      crs: geographic ? L.CRS.EPSG3857 : L.CRS.Simple,
      minZoom: geographic ? 0 : -3,
      maxZoom: 19,
      zoomSnap: 0,
      zoomAnimation: false,
      scrollWheelZoom: false, // until the map is clicked, so that the page can be scrolled past it
      dragging: !L.Browser.mobile,
      attributionControl: false,
    });
    const imperial = [" mi", " ft"].includes(data.plans[data.first].units.distance);
    if (geographic) L.control.scale({ imperial, metric: !imperial }).addTo(this.map);
    this.canvas = L.DomUtil.create("canvas", "", this.map.createPane("plan"));
    Object.assign(this.map.getPane("plan").style, { zIndex: 350, pointerEvents: "none" });
    this.markers = L.layerGroup().addTo(this.map);
    this.plan = data.plans[data.first];
    this.fit();
    this.map.on("moveend", () => this.draw()).on("resize", () => this.moved || this.fit());
    if (hooks.onPlace) this.map.doubleClickZoom.disable();
    // Leaflet's own focus would scroll the map from under a click.
    this.map.getContainer().addEventListener("mousedown", (event) => event.currentTarget.focus({ preventScroll: true }), true);
    this.map.on("dragstart dblclick", () => (this.moved = true)).on("click", (event) => this.click(event));
    this.map.on("focus", () => this.map.scrollWheelZoom.enable()).on("blur", () => this.map.scrollWheelZoom.disable());
    for (const type of ["wheel", "keydown", "pointerup"]) this.map.getContainer().addEventListener(type, () => setTimeout(() => (this.moved ||= this.map.getZoom() !== this.firstZoom), 200), { passive: true });
    this.map.on("mousemove", (event) => (this.map.getContainer().title = this.nameAt(event.containerPoint)));
  }

  // Pixels at zoom 0, from an array of the pool; NaN for a place that is not known.
  pixels(key) {
    if (this.decoded.has(key)) return this.decoded.get(key);
    const steps = this.data.pool[key], pixels = new Float64Array(steps.length).fill(NaN);
    for (let at = 0, x = 0, y = 0; at < steps.length; at += 2) {
      if (steps[at] === null) continue;
      const point = this.map.project(this.toPlace((x += steps[at]), (y += steps[at + 1])), 0);
      pixels[at] = point.x;
      pixels[at + 1] = point.y;
    }
    this.decoded.set(key, pixels);
    return pixels;
  }

  fit() {
    const corners = [Infinity, Infinity, -Infinity, -Infinity], plans = this.data.plans.filter((plan) => plan.map);
    const placed = this.pixels(plans[0].map.customers).some(Number.isFinite);
    const keys = plans.flatMap(({ map }) => [map.customers, map.facilities, map.closing, map.suppliers, ...(placed ? [] : [map.sites])]);
    for (const key of new Set(keys)) {
      this.pixels(key).forEach((value, at) => {
        if (value < corners[at % 2]) corners[at % 2] = value;
        if (value > corners[2 + (at % 2)]) corners[2 + (at % 2)] = value;
      });
    }
    const bounds = L.latLngBounds(this.map.unproject(corners.slice(0, 2), 0), this.map.unproject(corners.slice(2), 0));
    const room = this.map.getSize().x / (placed ? 30 : 9) + 10;
    this.map.fitBounds(bounds, { padding: [room, room], maxZoom: this.data.frame.geographic ? 16 : 8, animate: false });
    this.firstZoom = this.map.getZoom();
  }

  // For a page that replaces its plans but keeps its map.
  view() {
    return this.moved && this.data.frame.geographic ? [this.map.getCenter(), this.map.getZoom()] : null;
  }

  restore(view) {
    if (!view) return;
    this.moved = true;
    this.map.setView(...view, { animate: false });
  }

  show(plan, members) {
    Object.assign(this, { plan, members, chosen: null });
    this.markers.clearLayers();
    if (plan.map && plan.labels.length <= MOST_MARKERS) {
      const places = this.pixels(plan.map.facilities);
      plan.labels.forEach((title, facility) => {
        if (Number.isNaN(places[2 * facility])) return;
        const icon = L.divIcon({ className: "facility", iconSize: [22, 22] });
        L.marker(this.map.unproject([places[2 * facility], places[2 * facility + 1]], 0), { icon, title, keyboard: false })
          .on("click", () => this.pick(facility))
          .addTo(this.markers);
      });
    }
    this.switches();
    this.draw();
  }

  choose(facility) {
    this.chosen = facility;
    this.draw();
  }

  pick(facility) {
    this.hooks.onFacility?.(facility);
    this.hooks.onSite?.(this.plan.map.site[facility], facility);
  }

  nearest(key, point) {
    const pixels = this.pixels(key), scale = this.map.getZoomScale(this.map.getZoom(), 0), corner = this.map.getPixelBounds().min;
    let best = -1;
    for (let at = 0, least = NEAR; at < pixels.length; at += 2) {
      const apart = Math.hypot(pixels[at] * scale - corner.x - point.x, pixels[at + 1] * scale - corner.y - point.y);
      if (apart < least) [best, least] = [at / 2, apart];
    }
    return best;
  }

  nameAt(point) {
    const { map: layers, customer } = this.plan, pool = this.data.pool;
    if (!layers) return "";
    const named = [[layers.facilities, this.plan.labels], [layers.suppliers, layers.supplierNames], [layers.sites, pool[layers.siteNames]], [layers.customers, pool[customer]]];
    return named.map(([key, names]) => names[this.nearest(key, point)]).find((name) => name !== undefined) ?? "";
  }

  click({ containerPoint, latlng }) {
    if (!this.plan.map) return;
    const [facility, site] = [this.plan.map.facilities, this.plan.map.sites].map((key) => this.nearest(key, containerPoint));
    if (facility >= 0) return this.pick(facility);
    this.hooks.onFacility?.(null);
    if (site >= 0) return this.hooks.onSite?.(site, -1);
    const { geographic, origin, step } = this.data.frame;
    this.hooks.onPlace?.(...(geographic ? [latlng.wrap().lng, latlng.lat] : [origin[0] + 1000 * step * latlng.lng, origin[1] + 1000 * step * latlng.lat]));
  }

  has(key) {
    return this.data.pool[key].some((step) => step !== null);
  }

  on(layer) {
    return !this.off.has(layer);
  }

  switches() {
    const layers = this.plan.map ?? {}, box = this.root.querySelector("#layers"), pool = this.data.pool;
    if (!this.started) {
      this.started = true;
      if (pool[this.plan.facility].length > 10000 && !layers.routes) this.off.add("Lines");
      if (this.plan.labels.length > 12) this.off.add("Reach");
      if (!this.hooks.onSite && pool[layers.siteNames]?.length > Math.max(40, pool[this.plan.facility].length / 2)) this.off.add("Unused sites");
      if (this.data.frame.geographic) this.background = this.backgroundSwitch();
    }
    const present = {
      Labels: true,
      Lines: this.plan.map && this.has(layers.customers),
      Catchments: layers.catchments,
      Reach: this.plan.map && this.has(layers.rings.points),
      Roads: this.plan.map && this.has(layers.roads),
      "Unused sites": this.plan.map && this.has(layers.sites),
    };
    box.replaceChildren("Show:");
    for (const name of Object.keys(present).filter((name) => present[name])) {
      box.append(this.checkbox(name, this.on(name), (on) => (on ? this.off.delete(name) : this.off.add(name))));
    }
    box.append(...(this.background ?? []));
  }

  checkbox(name, checked, change) {
    const label = document.createElement("label"), input = Object.assign(document.createElement("input"), { type: "checkbox", checked });
    input.addEventListener("change", () => (change(input.checked), this.draw()));
    label.append(input, ` ${name}`);
    return label;
  }

  // Nothing is fetched until this is switched on, with an address.
  backgroundSwitch() {
    const address = Object.assign(document.createElement("input"), { type: "url", hidden: true, value: this.root.dataset.tiles ?? "" });
    Object.assign(address, { placeholder: "Your tile address: https://…/{z}/{x}/{y}.png", ariaLabel: "Tile address" });
    const update = () => {
      this.tiles?.remove();
      const usable = !address.hidden && /^https?:\/\/(?=.*\{z\})(?=.*\{x\})(?=.*\{-?y\})([^{]|\{(-?y|[zxsr])\})*$/.test(address.value.trim());
      this.tiles = usable ? L.tileLayer(address.value.trim(), { maxZoom: 19, opacity: 0.7 }).addTo(this.map) : null;
    };
    address.addEventListener("change", () => (update(), this.draw()));
    return [this.checkbox("Online background", false, (on) => ((address.hidden = !on), update())), address];
  }

  draw() {
    const size = this.map.getSize(), density = Math.max(2, window.devicePixelRatio), pen = this.canvas.getContext("2d");
    L.DomUtil.setPosition(this.canvas, this.map.containerPointToLayerPoint([0, 0]));
    Object.assign(this.canvas, { width: size.x * density, height: size.y * density });
    Object.assign(this.canvas.style, { width: `${size.x}px`, height: `${size.y}px` });
    pen.scale(density, density);
    if (!this.members) return;
    const painter = new Painter(this, pen, size);
    if (this.data.base && !this.tiles) painter.ground(this.data.base);
    if (this.plan.map) painter.paint(this.plan, this.plan.map);
    if (this.data.base && !this.tiles) painter.cities(this.data.base);
    this.root.querySelector("#legend").replaceChildren(...[...painter.legend].map(([name, sign]) => legendItem(name, sign)));
  }
}

function legendItem(name, sign) {
  const item = document.createElement("li"), canvas = Object.assign(document.createElement("canvas"), { width: 72, height: 54 });
  const pen = canvas.getContext("2d");
  pen.scale(3, 3);
  pen.lineCap = "round";
  sign(pen, 12, 9);
  item.append(canvas, name);
  return item;
}

// One painting of a map. Whatever it draws, it enters in its legend.
class Painter {
  constructor(view, pen, size) {
    Object.assign(this, { view, pen, size, pool: view.data.pool, legend: new Map(), taken: [], said: new Set() });
    this.scale = view.map.getZoomScale(view.map.getZoom(), 0);
    this.corner = view.map.getPixelBounds().min;
    Object.assign(pen, { lineCap: "round", lineJoin: "round" });
  }

  at(key) {
    const pixels = this.view.pixels(key), { scale, corner } = this;
    return Object.assign((row) => [pixels[2 * row] * scale - corner.x, pixels[2 * row + 1] * scale - corner.y], { count: pixels.length / 2 });
  }

  inView([x, y]) {
    return x > -20 && y > -20 && x < this.size.x + 20 && y < this.size.y + 20;
  }

  stroke(colour, alpha, width, trace, dashes = []) {
    const pen = this.pen;
    pen.save();
    Object.assign(pen, { strokeStyle: colour, globalAlpha: alpha, lineWidth: width, lineCap: dashes.length ? "butt" : "round" });
    pen.setLineDash(dashes);
    pen.beginPath();
    trace();
    pen.stroke();
    pen.restore();
  }

  segment(from, to) {
    this.pen.moveTo(...from);
    this.pen.lineTo(...to);
  }

  trace({ sizes, points }, only = null) {
    const at = this.at(points);
    let row = 0;
    this.pool[sizes].forEach((size, line) => {
      if (only === null || only === line) for (let step = 0; step < size; step++) this.pen[step ? "lineTo" : "moveTo"](...at(row + step));
      row += size;
    });
  }

  area(rings, fill, edge) {
    this.stroke(edge, 1, 0.8, () => (this.trace(rings), (this.pen.fillStyle = fill), this.pen.fill()));
  }

  ground(base) {
    this.pen.fillStyle = "#dfeaf3";
    this.pen.fillRect(0, 0, this.size.x, this.size.y);
    this.area(base.land, "#fbfaf6", "#b7c6d4");
    this.stroke("#b9b4a8", 1, 0.5, () => this.trace(base.states));
    this.stroke("#b9b4a8", 1, 1, () => this.trace(base.borders));
  }

  colour(facility) {
    return this.view.data.palette[this.view.plan.colours[facility]];
  }

  strength(facility) {
    return this.view.chosen === null || this.view.chosen === facility ? 1 : 0.2;
  }

  paint(plan, layers) {
    if (this.view.has(layers.zones.points)) this.area(layers.zones, "#7fb77e30", "#7fb77e");
    if (this.view.on("Roads")) {
      const at = this.at(layers.roads);
      this.stroke(GREY, 1, at.count < 2000 ? 2 : 0.6, () => {
        for (let end = 0; end < at.count; end += 2) this.segment(at(end), at(end + 1));
      });
    }
    this.trips(layers);
    this.inbound(layers);
    const clickable = Boolean(this.view.hooks.onSite);
    if (clickable) this.customers(plan, layers);
    if (this.view.on("Unused sites")) this.unused(layers);
    if (!clickable) this.customers(plan, layers);
    this.signs(plan, layers);
    if (this.view.has(layers.zones.points)) this.legend.set("Zone", (pen, x, y) => SIGNS.polygon(pen, x, y, [[-9, -6], [9, -6], [9, 6], [-9, 6]], "#7fb77e30", "#7fb77e", 1));
  }

  // Segments that share a facility and a rank are painted in one stroke.
  ranked(key, { facility, rank }, alpha, width) {
    const at = this.at(key), groups = new Map(), ranks = this.pool[rank];
    this.pool[facility].forEach((own, row) => {
      const group = 8 * own + ranks[row];
      if (own >= 0) (groups.get(group) ?? groups.set(group, []).get(group)).push(row);
    });
    for (const [group, rows] of groups) {
      const [own, level] = [group >> 3, group & 7];
      if (alpha(level)) this.stroke(this.colour(own), this.strength(own) * alpha(level), width(level), () => rows.forEach((row) => this.segment(at(2 * row), at(2 * row + 1))));
    }
  }

  trips(layers) {
    const { view } = this, [customers, facilities] = [this.at(layers.customers), this.at(layers.facilities)];
    if (layers.catchments && view.on("Catchments")) {
      const limits = layers.catchments.limits, unit = view.plan.time === undefined ? view.plan.units.distance : view.plan.units.time;
      const width = Math.min(14, Math.max(3, (6 * view.map.getZoomScale(view.map.getZoom(), view.firstZoom)) ** 0.75));
      this.ranked(layers.roads, layers.catchments, (band) => (band < limits.length ? BAND_SHADES[band] : 0), () => width);
      limits.forEach((limit, band) => this.legend.set(`Within ${+limit.toPrecision(6)}${unit}`, (pen, x, y) => SIGNS.line(pen, x, y, `rgb(29 39 51 / ${BAND_SHADES[band]})`, 7)));
    }
    if (layers.routes && view.on("Lines")) {
      this.ranked(layers.routes.points, layers.routes, () => 0.9, (rank) => 0.7 * rank);
      this.legend.set("Route, wider with more demand", (pen, x, y) => SIGNS.line(pen, x, y, SOFT, 2));
    }
    for (const [facility, rows] of view.members) {
      if (facility < 0) continue;
      if (!layers.routes && (view.on("Lines") || view.chosen === facility) && view.has(layers.customers)) {
        this.stroke(this.colour(facility), this.strength(facility) * (rows.length > 200 ? 0.2 : 0.45), 1, () => rows.forEach((row) => this.segment(customers(row), facilities(facility))));
      }
      if ((view.on("Reach") || view.chosen === facility) && view.has(layers.rings.points)) {
        this.stroke(this.colour(facility), this.strength(facility) * 0.5, 1, () => this.trace(layers.rings, facility), [5, 4]);
        this.legend.set("Distance limit", (pen, x, y) => SIGNS.line(pen, x, y, SOFT, 1, [5, 4]));
      }
    }
  }

  inbound(layers) {
    const [suppliers, facilities] = [this.at(layers.suppliers), this.at(layers.facilities)];
    for (const [supplier, facility, rank] of this.view.has(layers.suppliers) ? layers.lanes : []) {
      this.stroke(INK, 0.65 * this.strength(facility), 0.8 * rank, () => this.segment(suppliers(supplier), facilities(facility)), [7, 4]);
      this.legend.set("Inbound, wider with more goods", (pen, x, y) => SIGNS.line(pen, x, y, INK, 2, [7, 4]));
    }
  }

  unused(layers) {
    const at = this.at(layers.sites), used = new Set(layers.site), size = at.count > 300 ? 1.5 : 3.5;
    for (let site = 0; site < at.count; site++) {
      if (used.has(site) || !this.inView(at(site))) continue;
      SIGNS.unused(this.pen, ...at(site), size);
      this.legend.set("Unused site", (pen, x, y) => SIGNS.unused(pen, x, y, 3.5));
    }
  }

  customers(plan, layers) {
    if (!this.view.has(layers.customers)) return;
    const at = this.at(layers.customers), amount = this.pool[plan.amount], mean = amount.reduce((sum, each) => sum + each, 0) / at.count || 1;
    const usual = Math.min(4, Math.max(0.8, Math.sqrt((this.size.x * this.size.y) / at.count) / 9));
    this.legend.set("Customer, larger with more demand", (pen, x, y) => SIGNS.customer(pen, x, y, 4, SOFT));
    for (const [facility, rows] of [...this.view.members].sort(([one], [other]) => other - one)) {
      const [sign, colour] = [facility < 0 ? SIGNS.leftOut : SIGNS.customer, this.colour(facility)];
      this.pen.globalAlpha = this.strength(facility) * (facility < 0 ? 1 : 0.8);
      for (const row of rows) {
        const place = at(row);
        if (this.inView(place) && (facility >= 0 || amount[row] > 0 || mean === 1)) sign(this.pen, ...place, usual * Math.min(12, Math.max(0.25, amount[row] / mean)) ** 0.4, colour);
      }
      if (facility < 0) this.legend.set("Left out", (pen, x, y) => SIGNS.leftOut(pen, x, y, 4));
    }
    this.pen.globalAlpha = 1;
  }

  signs(plan, layers) {
    const size = plan.labels.length > 100 ? 3.5 : this.size.x < 500 ? 5.5 : 7, labels = [], first = new Map();
    const place = (key, names, sign, bold) => {
      const at = this.at(key);
      names.forEach((name, row) => {
        if (!this.inView(at(row))) return;
        const [x, y] = at(row), [meaning, draw, colour] = sign(row);
        draw(this.pen, x, y, size, colour);
        first.set(meaning, (pen, x, y) => draw(pen, x, y, 5.5, GREY));
        this.taken.push([x - size, y - size, x + size, y + size]);
        labels[bold ? "unshift" : "push"]([name.replace(/^near /, ""), x, y, bold]);
      });
    };
    place(layers.closing, layers.closingNames, () => ["Closes", SIGNS.closes]);
    place(layers.suppliers, layers.supplierNames, () => ["Supplier", SIGNS.supplier]);
    const kind = (row) => (layers.stays === null ? "Facility" : layers.stays[row] ? "Stays" : "Opens");
    const where = layers.guessed ? ", shown amid its customers" : "";
    place(layers.facilities, plan.labels, (row) => [kind(row) + where, kind(row) === "Opens" ? SIGNS.opens : SIGNS.stays, this.colour(row)], true);
    this.legend = new Map([...[...first].reverse(), ...this.legend]);
    if (!this.view.on("Labels") || labels.length > MOST_LABELS) return;
    const points = this.size.x < 500 ? 11 : 12.5;
    for (const [name, x, y, bold] of labels) this.label(name, x, y, `${bold ? 600 : 400} ${points}px`, INK, 1.4 * size + 2, 0);
    if (this.view.has(layers.customers) || !this.view.on("Unused sites")) return;
    const at = this.at(layers.sites), used = new Set(layers.site);
    this.pool[layers.siteNames].slice(0, MOST_LABELS).forEach((name, site) => used.has(site) || this.said.has(name) || this.label(name, ...at(site), "11px", SOFT, 7, 0));
  }

  // At the first spot around the point that is free, with so much room to spare; or nowhere.
  label(name, x, y, font, colour, away, room) {
    const pen = this.pen, text = name.length > 32 ? `${name.slice(0, 31)}…` : name;
    Object.assign(pen, { font: `${font} system-ui, sans-serif`, textAlign: "center", textBaseline: "middle" });
    const [wide, high] = [pen.measureText(text).width / 2, 7];
    for (const [right, down] of LABEL_SPOTS.slice(0, room ? 2 : 8)) {
      const [left, top] = [x + right * (wide + away) - wide, y + down * (high + away) - high], box = [left, top, left + 2 * wide, top + 2 * high];
      const clash = this.taken.some((other) => other[0] < box[2] + room && other[2] > left - room && other[1] < box[3] + room && other[3] > top - room);
      if (clash || !(left > 0 && top > 0 && box[2] < this.size.x && box[3] < this.size.y)) continue;
      Object.assign(pen, { strokeStyle: "#fffffff0", lineWidth: 3, fillStyle: colour });
      pen.strokeText(text, left + wide, top + high);
      pen.fillText(text, left + wide, top + high);
      this.taken.push(box);
      return this.said.add(name);
    }
    return false;
  }

  cities(base) {
    const at = this.at(base.cities);
    let left = this.view.on("Labels") ? Math.round((this.size.x * this.size.y) / 30000) : 0;
    this.taken.push([0, 0, 40, 70], [0, this.size.y - 30, 110, this.size.y]); // the map's own controls
    this.pool[base.cityNames].forEach((name, city) => {
      if (left <= 0 || this.said.has(name) || !this.label(name, ...at(city), "italic 11px", SOFT, 4, 14)) return;
      SIGNS.customer(this.pen, ...at(city), 1.5, SOFT);
      left -= 1;
    });
  }
}
