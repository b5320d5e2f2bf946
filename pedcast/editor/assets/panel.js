// The side panel: what is wrong with the scene, and the form of the selected item or of the scene itself.

const MAIN_KEYS = [
  "name",
  "kind",
  "count",
  "rate",
  "population",
  "delay",
  "exit",
  "service",
  "servers",
  "duration",
  "display_depth",
  "stay",
];
const STARTS = ["area", "line", "module", "entrance", "seats", "people"]; // a source has one, which its tool chose
const SCENE_KEYS = ["name", "routing", "door_flow"];
const CHECK_AFTER = 350; // ms
const MOST_LISTED = 60;

let checked = null,
  checkedFor = "",
  checkTimer,
  isChecking = false;
const opened = new Set(); // the folds that the user has opened

function stepsToDo() {
  const has = (key) => Object.keys(drawing.values[key] ?? {}).length > 0;
  return [
    ["Draw the floor", "floor", has("modules") || floorNames().every((name) => valueAt([...floorPath(name), "area"]))],
    ["Put an exit in its wall", "exit", has("exits") || has("modules")],
    ["Draw an area where people start", "people", has("sources") || has("street")],
  ];
}

function checkSoon() {
  clearTimeout(checkTimer);
  checkTimer = setTimeout(guarded(check), CHECK_AFTER);
}

async function check() {
  const asked = present,
    [floor, exit] = stepsToDo();
  if (isChecking || (checked && asked === checkedFor)) return;
  isChecking = true;
  try {
    const answer = floor[2] && exit[2] ? await call("check", { name: drawing.name, values: drawing.values }) : {};
    const isFirst = !checked;
    if (asked === present) [checked, checkedFor] = [answer, asked];
    else checkSoon();
    if (isFirst && drawing.values.modules) fit();
  } finally {
    isChecking = false;
  }
  showStatus();
  redraw();
}

const isCurrent = () => checked && checkedFor === present;
const keyOf = (item) =>
  item.path
    .map((part) => (typeof part === "number" ? `[${part}]` : `.${part}`))
    .join("")
    .slice(1);

// A fault begins with the key that it is about, or names an exit.
function itemAt(fault) {
  const isNamed = (item) => fault.startsWith(keyOf(item)) && /[:.[ ]/.test(fault[keyOf(item).length]);
  const isExit = (item) =>
    item.kind === "exit" && /^(floors\.[^:]*: )?exits:/.test(fault) && fault.includes(`'${item.label}'`);
  return items.filter(isNamed).sort((a, b) => keyOf(b).length - keyOf(a).length)[0] ?? items.find(isExit);
}

function findings() {
  if (!isCurrent()) return [];
  if (checked.fault) {
    const item = itemAt(checked.fault),
      spot = checked.fault.match(/(?:at|near) \((-?[\d.]+), (-?[\d.]+)\)/);
    const text = checked.fault.replace(/ The floor[^.]* that was read.*/, "");
    const named = item && text.startsWith(keyOf(item)) ? item.label + text.slice(keyOf(item).length) : text;
    return [{ text: named, item, floor: item?.shapes[0]?.floor, at: spot?.slice(1).map(Number), isFault: true }];
  }
  const found = (checked.findings ?? []).map(({ text, x, y, floor, kind }) => ({
    text,
    floor,
    at: [x, y],
    isFault: kind !== "unseen",
  }));
  return [...found, ...(checked.warnings ?? []).map((text) => ({ text }))];
}

function reveal({ item, at, floor }) {
  if (floorNames().includes(floor)) floorName = floor;
  const points = at ? [at] : (item?.shapes.flatMap(pointsOf) ?? []);
  const isSeen = (point) => toScreen(point).every((value, k) => value > 0 && value < [view.width, view.height][k]);
  if (points.length && !points.some(isSeen)) view.centre = middle(...boundsOf(points));
  selectedId = item?.id ?? null;
  choose("select");
  show();
}

function showStatus() {
  const steps = stepsToDo(),
    parts = [],
    found = new Map(findings().map((each) => [each.text, each]));
  if (!steps.every(([, , isDone]) => isDone)) {
    const step = ([text, name, isDone]) =>
      element("li", { className: isDone ? "done" : "" }, `${text} (${TOOLS[name].title})`);
    parts.push(element("b", {}, "To get a result"), element("ol", {}, steps.map(step), element("li", {}, "Press Run")));
  } else if (!isCurrent()) parts.push(element("b", {}, "Checking…"));
  else if (checked.fault) parts.push(element("b", { className: "danger" }, "Mend this before you run"));
  else {
    const figures = `${checked.people.toLocaleString("en")} people on ${Math.round(checked.floor_area).toLocaleString("en")} m². `;
    const walk = `The longest walk to an exit is ${Math.round(checked.longest_walk.metres)} m.`;
    parts.push(element("b", { className: "good" }, "Ready to run"), element("div", {}, figures, walk));
  }
  for (const each of [...found.values()].slice(0, MOST_LISTED))
    parts.push(button(each.text, () => reveal(each), `finding ${each.isFault ? "fault" : ""}`));
  $("status").className = isCurrent() ? "" : "checking";
  $("status").replaceChildren(...parts);
}

function fold(title, parts) {
  const made = element("details", { open: opened.has(title) }, element("summary", {}, title), parts);
  made.ontoggle = () => opened[made.open ? "add" : "delete"](title);
  return parts.length > 0 && made;
}

// Typed sizes of what is selected. Each takes the item as it is when the size is typed.
function sizeFields(item) {
  const size = (title, value, place) =>
    field(
      `${title} (m)`,
      numberInput(+value.toFixed(3), (next) => {
        if (next !== undefined && (next > 0 || /^[xy] /.test(`${title} `)))
          reshape(selected(), place(next, selected().shapes.flatMap(pointsOf)));
        commit(true);
      }),
    );
  const points = item.shapes.flatMap(pointsOf),
    [low, high] = boundsOf(points),
    fields = [];
  const lines = item.shapes.filter((shape) => !shape.closed && pointsOf(shape).length === 2);
  if (points.length === 2 && lines.length) {
    const isWall = item.kind === "wall";
    fields.push(
      size(isWall ? "length" : "width", distance(...points), (next, [a, b]) => {
        const from = isWall ? [...a] : middle(a, b),
          factor = next / distance(a, b);
        return (point) => plus(from, times(minus(point, from), factor));
      }),
    );
  } else if (flightOf(item)) {
    fields.push(
      size("width", distance(points[0], points[1]), (next, [a, b, c, d]) => {
        const middles = [middle(a, b), middle(c, d)],
          factor = next / distance(a, b),
          first = [[...a], [...b]];
        return (point) => {
          const from = middles[+!first.some((each) => coincide(each, point))];
          return plus(from, times(minus(point, from), factor));
        };
      }),
    );
  } else if (item.shapes.length === 1 && isUpright(item.shapes[0]))
    for (const [k, title] of ["width", "depth"].entries())
      fields.push(
        size(title, high[k] - low[k], (next, now) => {
          const [from, to] = boundsOf(now);
          return (point) =>
            point.map((value, axis) => (axis === k ? from[k] + ((value - from[k]) * next) / (to[k] - from[k]) : value));
        }),
      );
  for (const k of points.length && item.kind !== "floor" ? [0, 1] : [])
    fields.push(
      size("xy"[k], low[k], (next, now) => {
        const shift = next - boundsOf(now)[0][k];
        return (point) => point.map((value, axis) => value + (axis === k ? shift : 0));
      }),
    );
  return fields;
}

function itemForm(item) {
  const value = valueAt(item.path),
    form = sectionOf(item.node);
  const isNamed = form && typeof item.path.at(-1) === "string" && item.path.length > 1;
  const isHidden = (key) =>
    ["floor", "via"].includes(key) ||
    (item.kind === "people" && STARTS.includes(key) && value[key] == null) ||
    (item.kind === "gates" && key === "kind");
  const keys = form ? keysOf(form, value).filter((key) => !isHidden(key)) : [];
  const isMain = (key) =>
    keys.length < 6 || MAIN_KEYS.includes(key) || (value[key] != null && !["from", "to"].includes(key));
  const order = (key) => (MAIN_KEYS.includes(key) ? MAIN_KEYS.indexOf(key) : MAIN_KEYS.length);
  const fields = (some) =>
    form
      ? fieldsOf({ ...form, required: [...(form.required ?? []), "seats"] }, item.path, some, () => expand(item))
      : [];
  const renameTo = (name) => {
    try {
      selectedId = JSON.stringify(rename(item.path, name));
    } finally {
      commit();
    }
  };
  const sizes = sizeFields(item),
    isMainSize = (each) => !/^[xy] /.test(each.firstChild.textContent) && !(item.kind === "people");
  const area = item.shapes[0]?.closed ? `${+areaOf(item.shapes[0]).toFixed(1)} m²` : "";
  return [
    element(
      "h3",
      {},
      inWords(value.kind ?? item.kind).replace(/^./, (letter) => letter.toUpperCase()),
      " ",
      element("small", {}, area),
    ),
    isNamed && field("name", textInput(item.label, renameTo)),
    ...sizes.filter(isMainSize),
    ...fields(keys.filter(isMain).sort((a, b) => order(a) - order(b))),
    ...(form ? unknownFields(form, item.path) : []),
    fold("More keys", fields(keys.filter((key) => !isMain(key)))),
    fold(
      "Position",
      sizes.filter((each) => !isMainSize(each)),
    ),
    element(
      "p",
      { className: "buttons" },
      item.kind !== "floor" &&
        item.path.length > 1 &&
        button("Duplicate", () => ((selectedId = JSON.stringify(duplicate(selected()))), commit())),
      button("Delete", removeSelected, "danger"),
    ),
  ];
}

function floorForm() {
  const picture = drawing.pictures[floorName],
    parts = [];
  if (hasFloors())
    parts.push(
      element("h2", {}, "This floor"),
      field(
        "floor name",
        textInput(floorName, (name) => (rename(["floors", floorName], name), commit())),
      ),
      ...fieldsOf(schema.$defs.FloorKeys, ["floors", floorName], ["elevation"]),
      ...unknownFields(schema.$defs.FloorKeys, ["floors", floorName]),
      floorNames().length > 1 && button("Delete this floor", () => (removeFloor(floorName), commit()), "danger"),
    );
  if (picture) {
    const number = (key) =>
      numberInput(
        +picture[key].toFixed(3),
        (value) => (Object.assign(drawing.pictures[floorName], { [key]: value ?? 0 }), commit(true)),
      );
    parts.push(
      fold("Picture", [
        ...["x", "y", "width"].map((key) => field(`${key} (m)`, number(key))),
        button("Remove the picture", () => (delete drawing.pictures[floorName], commit()), "danger"),
      ]),
    );
  }
  return parts;
}

function sceneForm() {
  const listed = items.filter((item) => !isStructure(item) && (visibleShapes(item).length || !item.shapes.length));
  const chip = (item) =>
    Object.assign(
      button(item.label, () => reveal({ item })),
      { style: `color: ${COLOURS[item.kind] ?? ""}` },
    );
  const drawn = ["format_version", "area", "obstacles", "floors", "attractions", ...Object.keys(KIND_OF_KEY)];
  const rest = Object.keys(schema.properties).filter((key) => !drawn.includes(key) && !SCENE_KEYS.includes(key));
  return [
    drawing.notes.length > 0 && [
      element("h2", {}, "To check after the import"),
      ...drawing.notes.map((note) => element("p", {}, note)),
    ],
    listed.length > 0 && [
      element("h2", {}, "On this floor"),
      element("div", { className: "chips" }, listed.slice(0, 10 * MOST_LISTED).map(chip)),
    ],
    floorForm(),
    element("h2", {}, "The scene"),
    fieldsOf(schema, [], SCENE_KEYS),
    unknownFields(schema, []),
    fold("More keys", fieldsOf(schema, [], rest)),
  ].flat();
}

function showForm() {
  const focused = document.activeElement.closest("#form") && document.activeElement.ariaLabel;
  $("form").replaceChildren(element("div", {}, selected() ? itemForm(selected()) : sceneForm()));
  if (focused) [...$("form").querySelectorAll("select")].find((each) => each.ariaLabel === focused)?.focus();
}
