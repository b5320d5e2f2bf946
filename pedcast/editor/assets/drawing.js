// The scene's values, the items on the plan that they stand for, undo, and the draft on the server.

const TOKEN = new URLSearchParams(location.search).get("token");
const ONLY_FLOOR = "ground";
const METRES = {
  origin: [0, 0],
  matrix: [
    [1, 0],
    [0, 1],
  ],
};
const MOST_UNDONE = 200;
const KIND_OF_KEY = {
  exits: "exit",
  doors: "door",
  links: "stair",
  places: "gates",
  sources: "people",
  lines: "line",
  stores: "store",
  modules: "module",
};

let drawing = { name: "", values: {}, pictures: {}, results: [], notes: [] };
let items = [],
  floorName = ONLY_FLOOR,
  selectedId = null;
let axes = METRES,
  axesKey,
  outlines = new Map(); // the outlines of WKT and files, in the plan's own coordinates
let past = [],
  present = "",
  future = [];

async function call(path, body) {
  const isFile = body instanceof Blob;
  const response = await fetch(`/api/${path}`, {
    method: body ? "POST" : "GET",
    headers: { "X-Token": TOKEN, "Content-Type": isFile ? "application/octet-stream" : "application/json" },
    body: isFile ? body : JSON.stringify(body),
  }).catch(() => Promise.reject(new Error("The editor's server does not answer. Start `pedcast edit` again.")));
  const answer = await response.json().catch(() => ({ error: "The editor failed. See the terminal for the cause." }));
  if (!response.ok) throw Object.assign(new Error(answer.error), { status: response.status });
  return answer;
}

const address = (path, query) => `${path}?${new URLSearchParams({ ...query, token: TOKEN })}`;

function toMetres(point) {
  const [x, y] = minus(point, axes.origin),
    [[a, b], [c, d]] = axes.matrix;
  return [x * a + y * c, x * b + y * d];
}

function fromMetres([x, y]) {
  const [[a, b], [c, d]] = axes.matrix,
    size = a * d - b * c;
  const digits = clamp(Math.ceil(Math.log10(1000 * Math.hypot(a, b))), 0, 12); // to a millimetre
  return plus([(x * d - y * c) / size, (y * a - x * b) / size], axes.origin).map((value) => +value.toFixed(digits) + 0);
}

const valueAt = (path) => path.reduce((value, key) => value?.[key], drawing.values);

function setAt(path, value) {
  const key = path.at(-1),
    parent = path.slice(0, -1).reduce((inner, step) => (inner[step] ??= {}), drawing.values);
  if (value !== undefined) parent[key] = value;
  else if (Array.isArray(parent)) parent.splice(key, 1);
  else delete parent[key];
}

const hasFloors = () => isMapping(drawing.values.floors) && Object.keys(drawing.values.floors).length > 0;
const floorPath = (name) => (hasFloors() ? ["floors", name] : []);
const elevationOf = (name) => valueAt([...floorPath(name), "elevation"]) ?? 0;
const floorNames = () =>
  hasFloors() ? Object.keys(drawing.values.floors).sort((a, b) => elevationOf(a) - elevationOf(b)) : [ONLY_FLOOR];
const shapesOn = (floor) => items.flatMap((item) => item.shapes.filter((shape) => shape.floor === floor));
const floorShape = (floor) => items.find((item) => item.kind === "floor" && item.floor === floor)?.shapes[0];
const isStructure = (item) => ["floor", "wall", "obstacle"].includes(item.kind);
const selected = () => items.find((item) => item.id === selectedId);
const isPoint = (value) => Array.isArray(value) && value.length === 2 && value.every(Number.isFinite);

function outlineOf(type, value, wanted) {
  if (type === "point") return isPoint(value) ? outline([value], false) : null;
  if (Array.isArray(value)) return value.length > 1 && value.every(isPoint) ? outline(value, value.length > 2) : null;
  const key = JSON.stringify([type, value]);
  if (!outlines.has(key)) wanted.add(key);
  return outlines.get(key);
}

// Lists the items. Returns the keys of the outlines that only the server can read.
function findItems() {
  const wanted = new Set(),
    names = floorNames();
  const add = (node, value, path, kind, floor) => {
    const item = { id: JSON.stringify(path), path, kind, node, floor: String(value.floor ?? floor), shapes: [] };
    walk(node, value, path, floor, (form, part, at, on) => {
      const found = form["x-kind"] && outlineOf(form["x-kind"], part, wanted);
      const floor = names.includes(String(on)) ? String(on) : names[0];
      if (found) item.shapes.push({ ...mapped(found, toMetres), type: form["x-kind"], path: at, floor, item });
    });
    if (kind === "obstacle" && item.shapes[0]?.closed === false) item.kind = "wall";
    const key = path.at(-1);
    item.label = String(value.name ?? (typeof key === "number" ? `${item.kind} ${key + 1}` : key));
    items.push(item);
  };
  const addEach = (node, value, path, kind, floor) => {
    const form = value == null ? {} : formOf(node, value);
    if (form["x-kind"] || (form.properties && path[0] === "sources")) return add(node, value, path, kind, floor);
    for (const [key, inner, part] of membersOf(form, value)) {
      const own = part == null ? {} : formOf(inner, part);
      if (form.properties) own["x-kind"] || addEach(inner, part, [...path, key], kind, floor);
      else if (own.properties || own["x-kind"]) add(inner, part, [...path, key], kind, floor);
    }
  };
  items = [];
  for (const name of names)
    for (const [key, kind] of [
      ["area", "floor"],
      ["obstacles", "obstacle"],
    ])
      addEach(schema.properties[key], valueAt([...floorPath(name), key]), [...floorPath(name), key], kind, name);
  for (const [key, node] of Object.entries(schema.properties))
    if (!["area", "obstacles", "floors"].includes(key))
      addEach(node, drawing.values[key], [key], KIND_OF_KEY[key] ?? "attraction", names[0]);
  if (!names.includes(floorName)) floorName = names[0];
  return [...wanted];
}

async function readOutlines() {
  // On a map, metres count from a corner of the first floor.
  const { unit, crs } = drawing.values,
    area = valueAt([...floorPath(Object.keys(drawing.values.floors ?? {})[0]), "area"]);
  const key = JSON.stringify([unit, crs, crs && area]),
    isNew = key !== axesKey;
  if (isNew) outlines = new Map();
  const wanted = findItems(),
    asked = outlines;
  if (!wanted.length && !isNew) return;
  axesKey = key;
  const answer = await call("outlines", { values: drawing.values, wanted: wanted.map((each) => JSON.parse(each)) });
  if (asked !== outlines) return;
  axes = answer.axes;
  wanted.forEach((each, k) => outlines.set(each, answer.outlines[k]));
  findItems();
  show();
}

// The value that stands for a shape. One that was WKT or a file becomes WKT, as a list may mean several there.
function shapeValue(type, shape, asText = false) {
  const typed = mapped(shape, fromMetres),
    points = pointsOf(typed);
  if (type === "point") return points[0];
  const isOneRing = typed.parts.length === 1 && typed.parts[0].length === 1 && (shape.closed || points.length === 2);
  if (type === "segment" || (isOneRing && !asText)) return points;
  outlines.set(JSON.stringify([type, asWkt(typed)]), typed);
  return asWkt(typed);
}

function writeShape(shape) {
  if (axes.crs) drawing.values.crs ??= axes.crs; // it may have come from the file that this shape replaces
  setAt(shape.path, shapeValue(shape.type, shape, !Array.isArray(valueAt(shape.path))));
}

const snapshot = () => JSON.stringify([drawing.values, drawing.pictures]);

// Call after every change of the values. With `keepForm`, the field that is being typed in stays.
function commit(keepForm = false) {
  const now = snapshot();
  if (now !== present) {
    past = [...past.slice(-MOST_UNDONE), present];
    future = [];
    present = now;
    sendDraft();
  }
  refresh(keepForm);
}

function travel(from, to) {
  if (!from.length) return;
  to.push(present);
  [drawing.values, drawing.pictures] = JSON.parse((present = from.pop()));
  sendDraft();
  refresh();
}

function refresh(keepForm = false) {
  const reading = readOutlines().catch(complain);
  show(keepForm);
  checkSoon();
  return reading;
}

let sending = Promise.resolve(),
  sent = "";

// Changes go out one at a time, and at once, so that a closed tab loses none.
function sendDraft() {
  drawing.is_saved = false;
  return (sending = sending.then(async () => {
    if (sent === present) return;
    const now = present,
      [values, pictures] = JSON.parse(now),
      { name, revision } = drawing;
    try {
      const answer = await call("change", { name, revision, values, pictures });
      if (answer.name !== name) complain(`Another tab has changed ${name}. This one goes on as ${answer.name}.`);
      Object.assign(drawing, answer, { is_saved: answer.is_saved && now === present });
      sent = now;
    } catch (error) {
      complain(`${error.message} Your latest changes are only in this tab.`, { "Download them": download });
    }
    showHeader();
  }));
}

async function adopt(answer, { keepUndo = false } = {}) {
  drawing = answer;
  [past, future] = [keepUndo ? [...past, present] : [], []];
  sent = present = snapshot();
  [axes, axesKey, selectedId, checked] = [METRES, undefined, null, null];
  await refresh();
}
