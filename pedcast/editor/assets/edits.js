// Changes of the scene that take more than one key. None of them commits.

const STOREY = 3.5; // m
const STAIR_WIDTH = 1.2;

function freeName(word) {
  const taken = new Set([...items.map((item) => item.label), ...floorNames()]);
  for (let number = 1; ; number++) if (!taken.has(`${word} ${number}`)) return `${word} ${number}`;
}

const onFloor = (keys, floor = floorName) => (hasFloors() ? { floor, ...keys } : keys);
const lineValue = (ends) => shapeValue("segment", outline(ends, false));
const areaValue = (corners) => shapeValue("area", outline(corners, true));

function append(path, value) {
  const old = valueAt(path),
    list = Array.isArray(old) ? old : old == null ? [] : [old];
  setAt(path, [...list, value]);
  return [...path, list.length];
}

function addNamed(key, word, keys) {
  const path = [key, freeName(word)];
  setAt(path, Object.keys(keys).join() === "line" ? keys.line : keys);
  return path;
}

const addObstacle = (corners, floor = floorName) => append([...floorPath(floor), "obstacles"], corners.map(fromMetres));

async function addToFloor(corners) {
  const old = floorShape(floorName),
    path = [...floorPath(floorName), "area"];
  if (old) writeShape({ ...old, ...(await call("unite", { parts: [...old.parts, [corners]] })) });
  else setAt(path, areaValue(corners));
  return path;
}

// Takes the stretch between `ends` out of the edge of a wall that begins at `ring[index]`.
function cutWall({ shape, ring, index }, ends) {
  const pieces = [
    [...ring.slice(0, index + 1), ends[0]],
    [ends[1], ...ring.slice(index + 1)],
  ];
  const kept = pieces.filter((piece) => piece.length > 2 || !coincide(...piece)).map((piece) => [piece]);
  const parts = shape.parts.flatMap((rings) => (rings[0] === ring ? kept : [rings]));
  if (!parts.length) return setAt(shape.path, undefined);
  if (shape.parts.length > 1) return writeShape({ ...shape, parts });
  writeShape({ ...shape, parts: parts.slice(0, 1) });
  if (parts[1])
    append([...floorPath(shape.floor), "obstacles"], shapeValue("obstacle", { closed: false, parts: [parts[1]] }));
}

function stairCorners(top, foot, width) {
  const side = times(leftOf(heading(top, foot)), width / 2);
  return [plus(top, side), minus(top, side), minus(foot, side), plus(foot, side)];
}

// A straight stair to the floor below, or from the lowest floor to the one above.
function addStair(start, end) {
  const names = floorNames(),
    index = names.indexOf(floorName),
    other = names[index - 1] ?? names[1];
  const corners = stairCorners(start, end, STAIR_WIDTH);
  // Its ends must lie on a rim, so it takes its footprint out of the floors that it overlaps.
  for (const name of [floorName, other])
    if (floorShape(name) && contains(floorShape(name), middle(start, end))) addObstacle(corners, name);
  const [from, to] = [
    onFloor({ line: lineValue(corners.slice(0, 2)) }),
    onFloor({ line: lineValue(corners.slice(2)) }, other),
  ];
  return addNamed("links", "stair", { from, to });
}

// The obstacles that are a stair's footprint.
function wellsOf(item) {
  const corners = item.shapes.flatMap(pointsOf),
    floors = item.shapes.map((shape) => shape.floor);
  const isWell = (shape) => pointsOf(shape).every((a) => corners.some((b) => coincide(a, b)));
  return items.filter(
    (other) =>
      other.kind === "obstacle" && floors.includes(other.floor) && other.shapes.length && isWell(other.shapes[0]),
  );
}

// An exit or a line that is only its two points becomes a mapping, so that it can take keys.
function expand(item) {
  if (!isMapping(valueAt(item.path)) && item.shapes[0]?.type === "segment")
    setAt(item.path, { line: valueAt(item.path) });
}

function addFloor() {
  const values = drawing.values;
  if (values.modules) throw new Error("A scene of modules has one floor. Start another plan for a building.");
  for (const item of floorNames().length === 1 ? items : []) {
    if (!sectionOf(item.node)?.properties.floor) continue;
    expand(item);
    setAt([...item.path, "floor"], floorName);
  }
  if (!hasFloors()) {
    values.floors = { [ONLY_FLOOR]: { elevation: 0, area: values.area, obstacles: values.obstacles } };
    delete values.area;
    delete values.obstacles;
  }
  const top = floorNames().at(-1);
  floorName = freeName("level");
  values.floors[floorName] = { elevation: elevationOf(top) + STOREY, area: structuredClone(values.floors[top].area) };
}

function removeItems(doomed) {
  // From the end, so that the indices of the others hold.
  for (const item of items.filter((each) => doomed.includes(each)).reverse()) {
    setAt(item.path, undefined);
    const list = item.path.slice(0, -1);
    if (list.length && !Object.keys(valueAt(list)).length && item.kind !== "floor") setAt(list, undefined);
  }
}

function removeItem(item) {
  const ends = item.kind === "door" ? item.shapes.flatMap(pointsOf) : [];
  const wallEnds = shapesOn(item.floor)
    .filter((shape) => shape.item.kind === "wall")
    .flatMap(pointsOf);
  if (ends.length && ends.every((a) => wallEnds.some((b) => coincide(a, b)))) addObstacle(ends, item.floor);
  removeItems([item, ...(item.kind === "stair" ? wellsOf(item) : [])]);
}

function removeFloor(name) {
  const doomed = items.filter((item) => item.shapes.some((shape) => shape.floor === name));
  removeItems([...doomed, ...doomed.filter((item) => item.kind === "stair").flatMap(wellsOf)]);
  (delete drawing.values.floors[name], delete drawing.pictures[name]);
}

const renamed = (mapping, old, name) =>
  Object.fromEntries(Object.entries(mapping).map(([key, value]) => [key === old ? name : key, value]));

// Renames an entry of a mapping, and whatever refers to it.
function rename(path, name) {
  const old = path.at(-1),
    parent = path.slice(0, -1),
    refers = (form) => form["x-names"]?.includes(parent.join());
  if (!name || name === "__proto__" || (name !== old && Object.hasOwn(valueAt(parent), name)))
    throw new Error(`The name '${name}' is empty or taken. Choose another.`);
  walk(schema, drawing.values, [], null, (form, value, at) => {
    if (refers(form)) setAt(at, isMapping(value) ? renamed(value, old, name) : String(value) === old ? name : value);
  });
  setAt(parent, renamed(valueAt(parent), old, name));
  if (parent[0] === "floors") [drawing.pictures, floorName] = [renamed(drawing.pictures, old, name), name];
  return [...parent, name];
}

function duplicate(item) {
  const value = structuredClone(valueAt(item.path)),
    parent = item.path.slice(0, -1);
  const path =
    typeof item.path.at(-1) === "number"
      ? append(parent, value)
      : [...parent, freeName(item.label.replace(/ \d+$/, ""))];
  if (value.name != null) value.name = freeName(item.label.replace(/ \d+$/, ""));
  setAt(path, value);
  for (const shape of item.shapes)
    writeShape({
      ...shape,
      ...mapped(shape, (point) => plus(point, [1, -1])),
      path: [...path, ...shape.path.slice(path.length)],
    });
  return path;
}
