// The drawing tools, and what the pointer and the keys do on the plan.

const HOW = {
  area: "Drag a rectangle, or click each corner and then the first again. After one click, type 12x8 or a length, and Enter.",
  line: "Click its two ends. After the first, you can type a length and Enter.",
  opening: "Click on a wall. To set the width, type it first.",
  point: "Click where it is.",
};

// `make` gets the points that were drawn, changes the scene, and returns the path of what is new.
const TOOLS = {
  select: {
    group: "Edit",
    title: "Select",
    key: "v",
    kind: "select",
    icon: "M6 3v16l4.5-4 3 6 2.5-1.2-3-5.8h6z",
    hint: "Click to select, and drag to move. Drag the background to pan. Scroll to zoom. Alt turns snapping off.",
  },
  picture: {
    title: "Picture",
    kind: "select",
    how: "line",
    icon: "M3 5h18v14H3zM3 16l5-5 5 5 3-3 5 5",
    make: scalePicture,
    hint: "Scale the picture: click the two ends of something whose length you know, such as a long wall.",
  },
  floor: {
    group: "Building",
    title: "Floor",
    key: "f",
    kind: "floor",
    how: "area",
    icon: "M3 4h11v7h7v9H3z",
    make: addToFloor,
  },
  wall: {
    title: "Wall",
    key: "w",
    kind: "wall",
    how: "line",
    isChain: true,
    icon: "M4 20V6h16",
    make: (ends) => void addObstacle(ends),
    hint: "Click from corner to corner, or type a length and Enter. Esc ends the wall.",
  },
  obstacle: {
    title: "Obstacle",
    key: "o",
    kind: "obstacle",
    how: "area",
    icon: "M5 5h14v14H5zM5 13l8-8M11 19l8-8",
    make: (corners) => addObstacle(corners),
  },
  stair: {
    title: "Stair",
    key: "s",
    kind: "stair",
    how: "line",
    icon: "M3 20h5v-5h5v-5h4V5h4",
    make: (ends) => addStair(...ends),
    hint: "Click where the stair leaves this floor, and then where it reaches the floor below. From the lowest floor, it leads up.",
  },
  door: {
    title: "Door",
    key: "d",
    kind: "door",
    how: "opening",
    width: 1,
    icon: "M2 19h4V6a13 13 0 0 1 13 13h3",
    make: addDoor,
    hint: "Click on a wall to cut a door, or click both sides of a gap. To set the width, type it first.",
  },
  exit: {
    title: "Exit",
    key: "e",
    kind: "exit",
    how: "opening",
    width: 1.2,
    icon: "M13 4H5v16h8M10 12h11M17 8l4 4-4 4",
    make: addExit,
  },
  people: {
    group: "People",
    title: "Start area",
    key: "p",
    kind: "people",
    how: "area",
    icon: "M3 4h18v16H3zM8 9h.1M16 9h.1M12 12h.1M8 15h.1M16 15h.1",
    make: (corners) =>
      addPeople({ area: areaValue(corners), count: Math.max(1, Math.round(areaOf(outline(corners, true)) / 2)) }),
  },
  arrivals: {
    title: "Arrivals",
    key: "a",
    kind: "people",
    how: "line",
    icon: "M4 4v16M8 8h12M17 5l3 3-3 3M8 16h12M17 13l3 3-3 3",
    make: (ends) => addPeople({ line: lineValue(ends), count: 60, rate: 1 }),
  },
  seats: {
    title: "Seats",
    kind: "people",
    how: "area",
    icon: "M4 5v4h6V5M14 5v4h6V5M4 14v4h6v-4M14 14v4h6v-4",
    make: (corners) => addPeople({ seats: { area: areaValue(corners), facing: 90 } }),
  },
  line: {
    title: "Count",
    key: "c",
    kind: "line",
    how: "line",
    icon: "M12 3v3M12 10v4M12 18v3M4 12h4M16 12h4",
    hint: "Click the two ends of a line at which to count people.",
    make: (ends) => addNamed("lines", "line", onFloor({ line: lineValue(ends) })),
  },
  gates: {
    group: "Places",
    title: "Gates",
    key: "g",
    kind: "gates",
    how: "line",
    icon: "M4 5v14M12 5v14M20 5v14M4 12h4M12 12h4",
    hint: "Click the two ends of the row of gates, from wall to wall.",
    make: (ends) =>
      addPlace("gates", { line: lineValue(ends), count: clamp(Math.floor(distance(...ends)), 1, 100), service: 2 }),
  },
  counter: {
    title: "Counter",
    kind: "gates",
    how: "point",
    icon: "M3 13h18v6H3zM12 4a3 3 0 1 0 .1 0",
    hint: "Click where it is. Then put it into the journey of a group of people.",
    make: ([at]) => addPlace("counter", { at: fromMetres(at), service: 20 }),
  },
  wait: {
    title: "Waiting",
    kind: "gates",
    how: "area",
    icon: "M12 3a9 9 0 1 0 .1 0M12 7v5l3 2",
    make: (corners) => addPlace("wait", { area: areaValue(corners), duration: 60 }),
  },
  store: {
    title: "Store",
    kind: "store",
    how: "opening",
    width: 4,
    icon: "M3 10l2-6h14l2 6zM5 10v10h14V10M10 20v-6h4v6",
    make: (ends) => append(["stores"], onFloor({ name: freeName("store"), entrance: lineValue(ends) })),
  },
  attraction: {
    title: "Attraction",
    kind: "attraction",
    how: "point",
    icon: "M12 3l2.7 6 6.3.5-4.8 4.3 1.5 6.5-5.7-3.5-5.7 3.5 1.5-6.5L3 9.5 9.3 9z",
    make: ([at]) => append(["attractions"], onFloor({ name: freeName("attraction"), position: fromMetres(at) })),
  },
};

let tool = "select",
  clicks = [],
  typed = "",
  press = null;
let madeAt = 0; // the double click that ends a shape must not also take a corner out of it

const addPeople = (keys) => append(["sources"], onFloor(keys));
const addPlace = (kind, keys) => addNamed("places", kind, { kind, ...onFloor(keys) });
const typedNumbers = () =>
  typed
    .replaceAll(",", ".")
    .split(/[x*]/)
    .map(Number)
    .filter((value) => value > 0);

function addExit(ends) {
  return addNamed("exits", "exit", onFloor({ line: lineValue(ends) }));
}

// A door in the floor's outline leads through a thick wall if there is floor beyond it. Otherwise it is an exit.
async function addDoor(ends, wall) {
  if (wall?.shape.item.kind === "floor") {
    const centre = middle(...ends),
      side = leftOf(heading(...ends)),
      probe = 0.02;
    const beyond = (point, depth) =>
      plus(point, times(side, contains(wall.shape, plus(centre, times(side, probe))) ? -depth : depth));
    let depth = probe;
    while (depth < DEEPEST_DOORWAY && !contains(wall.shape, beyond(centre, depth))) depth += probe;
    if (depth >= DEEPEST_DOORWAY) return addExit(ends);
    await addToFloor([
      beyond(ends[0], -probe),
      beyond(ends[1], -probe),
      beyond(ends[1], depth + probe),
      beyond(ends[0], depth + probe),
    ]);
    ends = ends.map((end) => beyond(end, depth / 2));
  } else if (wall) cutWall(wall, ends);
  return addNamed("doors", "door", onFloor({ line: lineValue(ends) }));
}

async function scalePicture([a, b]) {
  const picture = drawing.pictures[floorName];
  const length = Number((await ask("How long is this line, in metres?", "")).replace(",", "."));
  if (!(length > 0)) return;
  const factor = length / distance(a, b),
    [x, y] = times(minus([picture.x, picture.y], a), factor);
  // On an empty plan the first click becomes the origin. Otherwise it stays where it is.
  const [dx, dy] = items.length ? a : [0, 0];
  Object.assign(picture, { x: x + dx, y: y + dy, width: picture.width * factor });
  fit();
  if (!items.length) choose("floor");
}

function choose(name) {
  if (name === "picture" && !drawing.pictures[floorName]) return $("picture-file").click();
  if (name === "stair" && floorNames().length < 2)
    return complain("A stair joins two floors. Add one with '+ Floor' above the plan.");
  [tool, clicks, typed, hovered] = [name, [], "", null];
  for (const button of $("tools").querySelectorAll("button")) button.ariaPressed = button.dataset.tool === name;
  $("hint").textContent = TOOLS[name].hint ?? HOW[TOOLS[name].how];
  $("live").style.cursor = name === "select" ? "" : "crosshair";
  redraw(false);
}

// The wall under the pointer, with the stretch of it that an opening would take.
function opening() {
  if (TOOLS[tool].how !== "opening" || clicks.length || !pointer) return null;
  const kinds = tool === "door" ? ["floor", "wall"] : ["floor", "obstacle", ...(tool === "store" ? ["wall"] : [])];
  const wall = nearestEdge(
    shapesOn(floorName).filter((shape) => kinds.includes(shape.item.kind)),
    pointer.at,
    2 * reach(),
  );
  const centre = pointer.isFree ? pointer.at : pointer.at.map(onGrid);
  return wall && { wall, ends: stretchOn(wall.a, wall.b, centre, typedNumbers()[0] ?? TOOLS[tool].width) };
}

// The points so far, with the one that the pointer or the typed length gives.
function pointsSoFar() {
  const last = clicks.at(-1),
    [length, depth] = typedNumbers();
  if (last && depth && TOOLS[tool].how === "area") {
    const signs = minus(pointer.snapped, last).map((value) => (value < 0 ? -1 : 1));
    return rectangle(last, plus(last, [length * signs[0], depth * signs[1]]));
  }
  if (press?.hasMoved && clicks.length === 1 && TOOLS[tool].how === "area") return rectangle(last, pointer.snapped);
  return [...clicks, last && length ? plus(last, times(heading(last, pointer.snapped), length)) : pointer.snapped];
}

function preview() {
  const gap = opening();
  if (gap) return outline(gap.ends, false);
  if (!clicks.length || !pointer) return null;
  const points = pointsSoFar();
  return tool === "stair" ? outline(stairCorners(...points, STAIR_WIDTH), true) : outline(points, points.length > 2);
}

async function finish(points, wall) {
  const { make, isChain } = TOOLS[tool];
  [clicks, typed] = [isChain ? points.slice(-1) : [], ""];
  madeAt = performance.now();
  if (!isChain) choose("select");
  const path = await make(points, wall);
  selectedId = path ? JSON.stringify(path) : null;
  commit();
}

function addPoint() {
  const { how } = TOOLS[tool],
    points = pointsSoFar(),
    point = points.at(-1);
  const gap = opening();
  if (gap) return finish(gap.ends, gap.wall);
  if (how === "opening" && tool !== "door") return;
  if (how === "point") return finish(points);
  if (points.length > clicks.length + 1) return areaOf(outline(points, true)) > 0 ? finish(points) : undefined;
  const isBack = (other) => other && distance(other, point) < (typed ? 0.003 : reach());
  if (how === "area" && clicks.length > 2 && (isBack(clicks[0]) || isBack(clicks.at(-1)))) return finish(clicks);
  if (isBack(clicks.at(-1))) return TOOLS[tool].isChain ? choose(tool) : undefined;
  if (how !== "area" && clicks.length) return finish(points);
  [clicks, typed] = [points, ""];
  redraw(false);
}

function track(event) {
  const box = $("live").getBoundingClientRect(),
    screen = [event.clientX - box.left, event.clientY - box.top],
    at = toPlan(screen);
  const isFree = event.altKey || tool === "picture" || tool === "select";
  pointer = { screen, at, isFree, snapped: isFree ? at : snap(at, shapesOn(floorName), [...clicks].reverse()) };
  $("pointer").textContent = pointer.snapped.map((value, k) => `${"xy"[k]} ${value.toFixed(2)}`).join("   ");
}

function onPointerDown(event) {
  document.activeElement.blur(); // a field that is being typed in commits first
  $("live").setPointerCapture(event.pointerId);
  track(event);
  const isDrawing = tool !== "select" && event.button === 0,
    own = selected();
  const onHandle = own && nearestCorner(visibleShapes(own), pointer.at, reach());
  const item = tool === "select" && event.button === 0 ? (onHandle ? own : pick(pointer.at)) : null;
  press = { ...pointer, item, isDrawing, button: event.button, centre: view.centre, isFirst: !clicks.length };
  if (isDrawing) return addPoint();
}

function onPointerMove(event) {
  track(event);
  if (press) press.hasMoved ||= distance(press.screen, pointer.screen) > 5;
  if (press?.isDrawing && !press.isFirst) press.hasMoved = false;
  if (press?.hasMoved && press.item) {
    if (!drag) ((drag = startDrag(press.item, press.at)), redraw());
    drag.follow(pointer.at, event.altKey);
  } else if (press?.hasMoved && !press.isDrawing) {
    const [dx, dy] = minus(pointer.screen, press.screen);
    view.centre = plus(press.centre, [-dx / view.scale, dy / view.scale]);
    redraw();
  } else if (tool === "select" && !press) {
    hovered = pick(pointer.at);
    $("live").style.cursor = hovered ? "move" : "";
  }
  redraw(false);
}

function onPointerUp() {
  if (!press) return;
  const drawn = press.isDrawing && press.hasMoved && clicks.length === 1 ? addPoint() : undefined;
  if (tool === "wall" && press.isDrawing && press.hasMoved) clicks = [];
  if (!press.isDrawing && press.button === 0 && (drag || !press.hasMoved)) {
    selectedId = press.item?.id ?? null;
    drag?.write();
    [drag, hovered] = [null, null];
    commit();
  }
  press = null;
  return drawn;
}

function onKey(event) {
  const key = event.key.toLowerCase(),
    item = selected();
  const arrow = { arrowleft: [-1, 0], arrowright: [1, 0], arrowup: [0, 1], arrowdown: [0, -1] }[key];
  if (key === "escape") {
    if (drag) [drag, press] = [null, null];
    else if (tool === "select") selectedId = null;
    choose(clicks.length || typed ? tool : "select");
    refresh();
  } else if (drag) return;
  else if (tool !== "select" && (/^[\d.,]$/.test(key) || (typed && /^[x*]$/.test(key)))) typed += key;
  else if (key === "backspace" && typed) typed = typed.slice(0, -1);
  else if (key === "backspace" && clicks.length) clicks.pop();
  else if (key === "enter" && typed && pointer) return (event.preventDefault(), addPoint());
  else if (key === "enter" && clicks.length > 2) return (event.preventDefault(), finish(clicks));
  else if ((key === "delete" || key === "backspace") && item) removeSelected();
  else if (arrow && item) (reshape(item, (point) => plus(point, times(arrow, event.shiftKey ? 1 : 0.1))), commit());
  else {
    const name = Object.keys(TOOLS).find((each) => TOOLS[each].key === key);
    if (!name) return;
    choose(name);
  }
  event.preventDefault();
  redraw(false);
}

function removeSelected() {
  removeItem(selected());
  [selectedId, hovered] = [null, null];
  commit();
}
