"use strict";
// The app's page. The server holds all state; this only shows it, and passes on what the user does.

const byId = (id) => document.getElementById(id);
const every = (selector) => [...document.querySelectorAll(selector)];
const BUSY_POLL = 100, IDLE_POLL = 1000; // milliseconds

let state = null, shown = null, report = null, queue = Promise.resolve(), timer = null, loading = false;
let tab = sessionStorage.getItem("tab") ?? "tables";

// Requests go one at a time, in order. A refusal is shown beside the field that is named.
function send(address, options, field) {
  return (queue = queue.then(async () => {
    const response = await fetch(address, options).catch(() => null);
    byId("lost").hidden = response !== null;
    if (response?.ok) return render(await response.json()), true;
    if (response) showError(field, await refusal(response));
    return false;
  }).catch((error) => (console.error(error), false)));
}

async function refusal(response) {
  return response.headers.get("content-type")?.includes("json") ? (await response.json()).refusal : response.text();
}

const act = (action, body = {}, field = "solve") => send(`/api/${action}`, { method: "POST", body: JSON.stringify(body) }, field);
const refresh = () => send("/api/state", {}, "solve");

async function poll() {
  const now = await fetch("/api/status").then((response) => response.json()).catch(() => null);
  if (!now) return (byId("lost").hidden = false);
  if (now.version !== state.version || now.busy !== state.busy) return refresh();
  renderStatus(now);
}

function showError(field, message) {
  const beside = byId(`error-${field}`) ?? byId("error-solve");
  const place = beside.closest("[hidden]:not(.error)") ? byId("error-files") : beside;
  Object.assign(place, { textContent: message, hidden: false });
  byId(field)?.setAttribute("aria-invalid", "true");
  if (place.closest("details")) place.closest("details").open = true;
  if (place.dataset.told !== message) place.scrollIntoView({ block: "nearest" });
  place.dataset.told = message;
}

function option(value, text = value) {
  return Object.assign(element("option", text), { value });
}

function button(text, label, action) {
  return Object.assign(element("button", text), { type: "button", ariaLabel: label, onclick: action });
}

// Parts are built again only when what they show has changed, and the focus comes back to where it was.
function rebuild(id, content, build) {
  const part = byId(id), key = JSON.stringify(content), focused = part.contains(document.activeElement) && document.activeElement;
  if (part.shows === key) return;
  const opened = new Set([...part.querySelectorAll("details[open]")].map((each) => each.id));
  part.shows = key;
  part.replaceChildren(...build(content));
  for (const details of part.querySelectorAll("details")) details.open = opened.has(details.id);
  if (focused && !focused.isConnected) (byId(focused.id) ?? part.querySelector("button") ?? byId("solve")).focus({ preventScroll: true });
}

function render(next) {
  const earlier = state;
  state = next;
  for (const error of every(".error:not(#lost)")) error.hidden = true;
  for (const field of every("[aria-invalid]")) field.removeAttribute("aria-invalid");
  renderForm(earlier);
  renderIdeas();
  renderScenarios();
  rebuild("tables", [state.previews, state.warnings, state.notes, state.roles], tableCards);
  if (state.error) showError(state.error.field, state.error.message);
  else for (const error of every(".error")) delete error.dataset.told;
  if (earlier && !earlier.planned && state.planned && tab === "tables") tab = "plan";
  renderStatus(state);
  renderTab();
}

function renderStatus({ busy, compiling, progress }) {
  byId("compiling").hidden = !compiling;
  byId("progress").textContent = busy && compiling ? "Waiting for the compiler" : progress;
  if (!busy && document.activeElement === byId("stop")) byId("solve").focus();
  byId("stop").hidden = !busy;
  clearTimeout(timer);
  timer = setTimeout(poll, busy ? BUSY_POLL : IDLE_POLL);
}

function renderForm(earlier) {
  const started = state.tables.length > 0 || state.scenarios.length > 0;
  byId("examples").hidden = started;
  byId("roles").hidden = byId("asking").hidden = !started;
  byId("notice").textContent = state.notice;
  byId("question").textContent = state.question;
  for (const field of every("[data-field]")) {
    const value = state.values[field.id];
    if (earlier?.values[field.id] === value) continue; // what is being typed stays
    if (field.type === "checkbox") field.checked = value === true;
    else if (field !== document.activeElement || field.tagName === "SELECT" || !earlier) field.value = value;
  }
  for (const details of every("#asking details:has(.count)")) {
    const count = [...details.querySelectorAll("[data-field]")].filter((field) => state.values[field.id]).length;
    details.querySelector(".count").textContent = count ? ` (${count} set)` : "";
  }
  for (const select of every("[data-role]")) {
    const [first = "", ...more] = state.roles[select.id], names = [...new Set([...state.tables, first])].filter((name) => name && name !== "land");
    const text = (name) => name.replace("#", ", ") + (name === first && more.length ? ` and ${more.length} more` : "");
    rebuild(select.id, [names, first, more], () => [
      option("", select.id === "sites" ? "None: facilities may stand anywhere" : "None"),
      ...(select.id === "zones" ? [option("land", "On land")] : []),
      ...names.map((name) => option(name, text(name))),
    ]);
    select.value = first;
    if (first && !earlier?.roles[select.id].length && select.closest("details")) select.closest("details").open = true;
  }
}

function tableCards([previews, warnings, notes, roles]) {
  const cards = warnings.map((text) => Object.assign(element("p", `Warning: ${text}${text.includes("--column") ? "\nHere, choose the column from the lists under its table." : ""}`), { className: "warning", role: "alert" }));
  for (const [key, preview] of Object.entries(previews).filter(([key]) => roles[key].length)) {
    const card = Object.assign(element("section", ""), { className: "card" }), table = document.createElement("table");
    const taken = new Set(preview.choices.map((choice) => choice.taken)), rows = preview.rows.toLocaleString("en");
    table.insertRow().append(...preview.columns.map((name) => Object.assign(element("th", name), { className: taken.has(name) ? "taken" : "" })));
    for (const cells of preview.cells) table.insertRow().append(...cells.map((text) => element("td", text)));
    const scroll = Object.assign(element("div", ""), { className: "scroll" }), more = Object.assign(element("details", ""), { id: `more-${key}` });
    scroll.append(table);
    more.append(element("summary", "Other columns that can be used"), columnChoices(preview, false));
    card.append(element("h2", `${document.querySelector(`label[for=${key}]`).textContent}: ${roles[key][0].replace("#", ", ")} (${rows} row${preview.rows === 1 ? "" : "s"})`));
    card.append(scroll, columnChoices(preview, true), ...(preview.choices.every((choice) => choice.usual) ? [] : [more]));
    cards.push(card);
  }
  cards.push(...notes.map((text) => Object.assign(element("p", text), { className: "aside" })));
  return cards.length ? cards : [element("p", "Begin with a table of customers: a row for each, with a place and a demand. Its first rows will show here.")];
}

function columnChoices({ choices, columns }, usual) {
  const fields = Object.assign(element("div", ""), { className: "fields" });
  for (const { role, label, taken } of choices.filter((choice) => choice.usual === usual)) {
    const field = Object.assign(element("div", ""), { className: "field" }), select = Object.assign(element("select", ""), { id: `column-${role}` });
    select.append(option("", "No column"), ...[...new Set([...columns, taken])].filter(Boolean).map((name) => option(name)));
    select.value = taken;
    select.onchange = () => act("column", { role, column: select.value });
    field.append(Object.assign(element("label", label), { htmlFor: select.id }), select);
    fields.append(field);
  }
  return fields;
}

function renderIdeas() {
  const sites = state.sites;
  byId("trying").hidden = !sites;
  if (!sites) return;
  const chosen = byId("site").value;
  rebuild("site", sites.names, (names) => names.map((name, row) => option(row, name)));
  byId("site").value = chosen < sites.names.length && chosen ? chosen : 0;
  byId("choosing").hidden = !sites.names.length;
  byId("adding").hidden = !sites.axes.length;
  byId("drop-added").hidden = !sites.added;
  ["x", "y"].forEach((axis, rank) => {
    byId(`place-${axis}`).labels[0].textContent = sites.axes[rank] ?? "";
    byId(`place-${axis}`).parentNode.hidden = rank >= sites.axes.length;
  });
  rebuild("forced", sites.forced, (forced) =>
    forced.map(({ site, name, choice }) => listItem(`${name} is forced ${choice === "open" ? "open" : "shut"}`, button("Free", `Free ${name}`, () => idea("release", { site })))),
  );
}

function listItem(text, ...buttons) {
  const item = element("li", "");
  item.append(element("span", text), ...buttons);
  return item;
}

function renderScenarios() {
  byId("solve-kept").hidden = state.busy || state.scenarios.every((scenario) => scenario.solved);
  byId("keep").disabled = !state.planned;
  rebuild("scenarios", state.scenarios, (scenarios) =>
    scenarios.map(({ name, solved }) =>
      listItem(
        name + (solved ? "" : " (no plan yet)"),
        button("Open", `Open ${name}`, () => ((tab = "plan"), act("reopen", { name }, "scenarios"))),
        button("Remove", `Remove ${name}`, () => act("discard", { name }, "scenarios")),
      ),
    ),
  );
}

function idea(action, body) {
  tab = "plan";
  act(action, body, "ideas");
}

function renderTab() {
  sessionStorage.setItem("tab", tab);
  for (const each of every("[data-tab]")) each.ariaPressed = each.dataset.tab === tab;
  byId("tables").hidden = tab !== "tables";
  byId("report").hidden = tab === "tables";
  byId("stale").hidden = tab !== "plan" || !state.stale || state.busy;
  const wanted = [tab, state.version, state.values.title, state.values.currency].join("\n");
  if (tab === "tables") shown = null;
  else if (wanted !== shown && !loading) loadView(tab, wanted);
}

// The body comes from the report's own template, in which the server has escaped all text.
async function loadView(which, wanted) {
  loading = true;
  const view = await fetch(`/api/view/${which}`).then((response) => response.json()).catch(() => null);
  loading = false;
  if (!view) return;
  if (which === tab) {
    const root = byId("report"), place = report?.map?.view(), scrolled = byId("stage").scrollTop, off = report?.map?.off;
    report?.remove();
    root.innerHTML = view.body;
    root.prepend(view.body ? element("h1", view.title) : element("p", which === "plan" ? "There is no plan yet. Ask a question, and solve it." : "Keep a plan as a scenario, and it will stand here beside the others."));
    const onSite = (row) => row >= 0 && report.plan === view.data.plans[view.data.first] && idea("site", { row, choice: "" });
    const onPlace = (x, y) => state.sites?.axes.length && idea("add-site", { x, y });
    window.report = report = view.data && new Report(root, view.data, which === "plan" ? { onSite, onPlace, off } : { off });
    report?.map?.restore(place);
    [shown, root.dataset.version, byId("stage").scrollTop] = [wanted, view.version, scrolled];
  }
  renderTab();
}

async function upload(files) {
  const megabytes = Number(byId("files").dataset.megabytes), refused = [];
  const last = (file) => (/\.toml$/i.test(file.name) ? 2 : /\.shp$/i.test(file.name) ? 1 : 0); // after the files that they need
  tab = "tables";
  for (const file of [...files].sort((one, other) => last(one) - last(other))) {
    if (file.size > megabytes * 1e6) refused.push(`${file.name} is too large: the limit is ${megabytes} MB for a file`);
    else if (!(await send(`/api/files?name=${encodeURIComponent(file.name)}`, { method: "PUT", body: file }, "files"))) refused.push(byId("error-files").textContent);
  }
  if (refused.length) showError("files", refused.join("\n"));
  byId("files").value = "";
}

async function download(source) {
  const words = source.textContent, name = source.dataset.download;
  source.textContent = "Preparing…";
  await queue;
  const response = await fetch(`/download/${name}`).finally(() => (source.textContent = words));
  if (!response.ok) return showError("download", await refusal(response));
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(await response.blob()), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}

const valueOf = (field) => (field.type === "checkbox" ? field.checked : field.value.trim());
const solve = () => ((tab = "plan"), act("solve"));
const keep = async () => {
  if (await act("keep", { name: byId("scenario-name").value }, "scenarios")) byId("scenario-name").value = "";
};

for (const field of every("[data-field], [data-role]")) field.onchange = () => act("field", { key: field.id, value: field.matches("[data-role]") ? field.value : valueOf(field) }, field.id);
for (const each of every("[data-example]")) each.onclick = () => ((tab = "plan"), act("example", { name: each.dataset.example }, "files"));
for (const each of every("[data-tab]")) each.onclick = () => ((tab = each.dataset.tab), (byId("stage").scrollTop = 0), renderTab());
for (const each of every("[data-force]")) each.onclick = () => idea("site", { row: Number(byId("site").value), choice: each.dataset.force });
for (const each of every("[data-download]")) each.onclick = () => download(each);
byId("files").onchange = (event) => upload(event.target.files);
byId("solve").onclick = solve;
byId("stop").onclick = () => act("stop");
byId("keep").onclick = keep;
byId("scenario-name").addEventListener("keydown", (event) => event.key === "Enter" && keep());
byId("solve-kept").onclick = () => ((tab = "all"), act("solve-kept", {}, "scenarios"));
byId("drop-added").onclick = () => idea("drop-added");
byId("clear").onclick = () => confirm("Forget all files, plans and scenarios?") && ((tab = "tables"), act("clear"));
byId("add-site").onclick = () => {
  const [x, y] = ["x", "y"].map((axis) => (byId(`place-${axis}`).parentNode.hidden ? 0 : Number(byId(`place-${axis}`).value.trim() || NaN)));
  Number.isFinite(x + y) ? idea("add-site", { x, y }) : showError("ideas", "Give the place as numbers, such as 52.5");
};
for (const type of ["dragover", "dragleave", "drop"]) {
  document.addEventListener(type, (event) => {
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover");
    if (type === "drop") upload(event.dataTransfer.files);
  });
}
history.replaceState(null, "", "/"); // the token is in a cookie now
refresh();
