// Two canvases: `still` holds the plan and is drawn when that changes, and `live` holds what follows the pointer.
// So a drag costs the same on any plan.

const $ = (id) => document.getElementById(id);
const COLOURS = {
  floor: "#1d2733",
  wall: "#1d2733",
  obstacle: "#566372",
  door: "#a8641c",
  exit: "#12924f",
  stair: "#7b4fc0",
  gates: "#0a8a8f",
  people: "#1c6fd1",
  line: "#566372",
  store: "#c2338a",
  attraction: "#c2338a",
  select: "#0b62a4",
  fault: "#d32f2f",
  doubt: "#d98200",
};
const FILLS = { floor: "#ffffff", obstacle: "#aab3bf" };
const WIDTHS = { floor: 2.5, wall: 2.5, obstacle: 1, exit: 6, door: 4, store: 6, stair: 3, gates: 3 };
const GRID_STEPS = [0.01, 0.05, 0.1, 0.5, 1, 5, 10, 50, 100]; // m
const MOST_HANDLES = 2000;

const view = { centre: [10, 6], scale: 40, width: 1, height: 1 }; // scale in pixels per metre
const images = new Map();
let stillIsOld = true,
  isFrameDue = false;

const toScreen = ([x, y]) => [
  (x - view.centre[0]) * view.scale + view.width / 2,
  view.height / 2 - (y - view.centre[1]) * view.scale,
];
const toPlan = ([x, y]) => [
  view.centre[0] + (x - view.width / 2) / view.scale,
  view.centre[1] - (y - view.height / 2) / view.scale,
];
const gridStep = (pixels) => GRID_STEPS.find((step) => step * view.scale >= pixels) ?? 500;
const metres = (value) => `${+value.toFixed(2)} m`;

function redraw(all = true) {
  stillIsOld ||= all;
  if (isFrameDue) return;
  isFrameDue = true;
  requestAnimationFrame(() => {
    if (stillIsOld) drawStill(cleared($("still")));
    stillIsOld = isFrameDue = false;
    drawLive(cleared($("live")));
  });
}

function cleared(canvas) {
  const [width, height] = [view.width, view.height].map((size) => Math.round(size * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, view.width, view.height);
  return Object.assign(pen, {
    font: "12px system-ui, sans-serif",
    textAlign: "center",
    textBaseline: "middle",
    lineJoin: "round",
  });
}

function zoom(factor, at = [view.width / 2, view.height / 2]) {
  const before = toPlan(at);
  view.scale = clamp(view.scale * factor, 0.2, 2000);
  view.centre = plus(view.centre, minus(before, toPlan(at)));
  redraw();
}

function pictureCorners(picture) {
  return [
    [picture.x, picture.y],
    [picture.x + picture.width, picture.y + picture.width * picture.aspect],
  ];
}

function fit() {
  const picture = drawing.pictures[floorName],
    shapes = [...items.flatMap((item) => item.shapes), ...(checked?.made ?? [])];
  const points = [...shapes.flatMap(pointsOf), ...(picture ? pictureCorners(picture) : [])];
  const [low, high] = points.length
      ? boundsOf(points)
      : [
          [0, 0],
          [20, 12],
        ],
    size = minus(high, low);
  view.centre = middle(low, high);
  view.scale = clamp(Math.min((view.width - 150) / size[0], (view.height - 170) / size[1]), 0.2, 120);
  redraw();
}

function trace(pen, shape) {
  for (const rings of shape.parts)
    for (const ring of rings) {
      if (ring.length === 1)
        (pen.moveTo(...plus(toScreen(ring[0]), [6, 0])), pen.arc(...toScreen(ring[0]), 6, 0, 2 * Math.PI));
      else
        for (let k = 0; k < ring.length + shape.closed; k++)
          pen[k ? "lineTo" : "moveTo"](...toScreen(ring[k % ring.length]));
    }
}

function paint(pen, shape, stroke, width, fill, dashes = []) {
  pen.beginPath();
  trace(pen, shape);
  if (fill) ((pen.fillStyle = fill), pen.fill("evenodd"));
  if (!stroke) return;
  Object.assign(pen, { strokeStyle: stroke, lineWidth: width }).setLineDash(dashes);
  pen.stroke();
  pen.setLineDash([]);
}

function label(pen, text, [x, y], colour) {
  text = text.length > 32 ? `${text.slice(0, 31)}…` : text;
  const width = pen.measureText(text).width + 8;
  pen.fillStyle = "#ffffffe0";
  pen.fillRect(x - width / 2, y - 9, width, 18);
  pen.fillStyle = colour;
  pen.fillText(text, x, y + 1);
}

function drawGrid(pen) {
  const step = gridStep(28),
    [low, high] = [toPlan([0, view.height]), toPlan([view.width, 0])];
  pen.fillStyle = "#1d273312";
  for (let x = Math.ceil(low[0] / step) * step; x < high[0]; x += step)
    pen.fillRect(Math.round(toScreen([x, 0])[0]), 0, 1, view.height);
  for (let y = Math.ceil(low[1] / step) * step; y < high[1]; y += step)
    pen.fillRect(0, Math.round(toScreen([0, y])[1]), view.width, 1);
  const bar = gridStep(40);
  pen.fillStyle = COLOURS.obstacle;
  pen.fillRect(14, view.height - 58, bar * view.scale, 3);
  pen.fillText(metres(bar), 14 + (bar * view.scale) / 2, view.height - 68);
}

function drawPicture(pen, picture) {
  if (!images.has(picture.name))
    images.set(
      picture.name,
      Object.assign(new Image(), { onload: () => redraw(), src: address("/picture", { name: picture.name }) }),
    );
  const image = images.get(picture.name),
    [[left, bottom], [right, top]] = pictureCorners(picture).map(toScreen);
  pen.globalAlpha = 0.45;
  if (image.complete && image.naturalWidth) pen.drawImage(image, left, top, right - left, bottom - top);
  pen.globalAlpha = 1;
}

// The outline of a straight stair, from its two ends.
function flightOf(item) {
  if (item.kind !== "stair" || item.shapes.length !== 2) return null;
  const [[a, b], [c, d]] = item.shapes.map(pointsOf);
  return outline(dot(minus(b, a), minus(d, c)) > 0 ? [a, b, d, c] : [a, b, c, d], true);
}

function visibleShapes(item) {
  const own = item.shapes.filter((shape) => shape.floor === floorName);
  return item.kind === "stair" && own.length ? item.shapes : own;
}

// On a stair that turns, a flight leads from each end to the nearest side of a landing.
function flightsOf(item) {
  if (item.kind !== "stair") return [];
  const straight = flightOf(item);
  if (straight) return [straight];
  const landings = item.shapes.filter((shape) => shape.path.includes("via"));
  return item.shapes
    .filter((shape) => !shape.closed && landings.length)
    .map(pointsOf)
    .map(([a, b]) => {
      const side = nearestEdge(landings, middle(a, b), Infinity);
      return outline([a, b, nearestOn(side.a, side.b, b), nearestOn(side.a, side.b, a)], true);
    });
}

function drawItem(pen, item, isMoving) {
  const colour = COLOURS[item.kind],
    shapes = visibleShapes(item);
  for (const flight of flightsOf(item)) {
    const [a, b, c, d] = pointsOf(flight),
      steps = Math.min(Math.round(distance(a, d) / 0.3), 100);
    const tread = (_, k) => [[plus(a, times(minus(d, a), k / steps)), plus(b, times(minus(c, b), k / steps))]];
    paint(pen, flight, colour, 1, "#efe8fa");
    paint(pen, { closed: false, parts: Array.from({ length: steps }, tread) }, `${colour}70`, 1);
  }
  for (const shape of shapes) {
    const isArea = shape.closed && item.kind !== "floor";
    const fill = shape.type === "point" ? colour : isArea && (FILLS[item.kind] ?? `${colour}22`);
    const width = isArea ? 1.2 : (WIDTHS[item.kind] ?? 2.5);
    paint(
      pen,
      shape,
      colour,
      width,
      fill,
      item.kind === "line" || (item.kind === "gates" && shape.type === "segment") ? [7, 4] : [],
    );
  }
  if (isMoving && item.kind !== "wall") drawLabel(pen, item, []);
}

function drawLabel(pen, item, taken) {
  const shapes = visibleShapes(item),
    value = valueAt(item.path);
  if (!shapes.length || isStructure(item)) return;
  const count = item.kind === "people" && value?.count != null ? `${value.count} people` : "";
  const text = count ? (value.name == null ? count : `${value.name}: ${value.count}`) : item.label;
  const [low, high] = boundsOf(shapes.flatMap(pointsOf)),
    half = pen.measureText(text.slice(0, 32)).width / 2 + 4;
  let at = toScreen(middle(low, high));
  if (!shapes[0].closed && item.kind !== "stair") {
    const [a, b = plus(a, [1, 0])] = pointsOf(shapes[0]),
      floor = floorShape(floorName);
    let side = leftOf(heading(a, b));
    if (floor && contains(floor, plus(middle(a, b), times(side, 0.1))) !== (item.kind === "people"))
      side = times(side, -1);
    at = plus(at, [side[0] * (half + 8), -side[1] * 17]);
  }
  if (taken.some(([[x, y], other]) => Math.abs(x - at[0]) < half + other && Math.abs(y - at[1]) < 18)) return;
  taken.push([at, half]);
  label(pen, text, at, COLOURS[item.kind]);
}

function drawStill(pen) {
  const floor = floorShape(floorName),
    names = floorNames(),
    below = floorShape(names[names.indexOf(floorName) - 1]);
  const made = (checked?.made ?? []).filter((shape) => (shape.floor ?? floorName) === floorName);
  const shown = items.filter((item) => !drag?.items.has(item) && visibleShapes(item).length);
  if (floor) paint(pen, floor, null, 0, FILLS.floor);
  if (drawing.pictures[floorName]) drawPicture(pen, drawing.pictures[floorName]);
  for (const shape of made) paint(pen, shape, COLOURS[shape.kind], WIDTHS[shape.kind], FILLS[shape.kind]);
  drawGrid(pen);
  if (below) paint(pen, below, "#8893a1", 1, null, [3, 4]);
  const walls = shown.filter((item) => item.kind === "wall").flatMap((item) => item.shapes[0].parts);
  const isArea = (item) => item.kind === "people" && item.shapes[0].closed;
  for (const item of shown.filter(isArea)) drawItem(pen, item);
  paint(pen, { closed: false, parts: walls }, COLOURS.wall, walls.length > 1000 && view.scale < 20 ? 1 : WIDTHS.wall);
  for (const item of shown) if (item.kind !== "wall" && !isArea(item)) drawItem(pen, item);
  const taken = [];
  for (const item of shown) drawLabel(pen, item, taken);
  for (const { item, at, floor, isFault } of drag ? [] : findings()) {
    const colour = isFault ? COLOURS.fault : COLOURS.doubt;
    for (const shape of item ? visibleShapes(item) : []) paint(pen, shape, colour, shape.closed ? 6 : 14);
    if (!at || (floor ?? floorName) !== floorName) continue;
    paint(pen, outline([at], false), colour, 5, colour);
    pen.fillStyle = "#fff";
    pen.fillText("!", ...plus(toScreen(at), [0, 1]));
  }
}

function drawLengths(pen, shape) {
  if (pointsOf(shape).length > 24) return;
  forEdges(shape, (a, b) => {
    const side = leftOf(heading(a, b)),
      away = contains(shape, plus(middle(a, b), times(side, 0.01))) ? -1 : 1;
    const at = plus(
      toScreen(plus(a, times(minus(b, a), shape.closed ? 0.3 : 0.5))),
      times([side[0] * 32, -side[1] * 16], away),
    );
    if (distance(a, b) * view.scale > 12) label(pen, metres(distance(a, b)), at, COLOURS.select);
  });
}

function drawHandle(pen, point, size) {
  const [x, y] = toScreen(point);
  Object.assign(pen, { fillStyle: "#fff", strokeStyle: COLOURS.select, lineWidth: 1.5 });
  pen.fillRect(x - size, y - size, 2 * size, 2 * size);
  pen.strokeRect(x - size, y - size, 2 * size, 2 * size);
}

function drawLive(pen) {
  for (const item of drag?.items ?? []) drawItem(pen, item, true);
  for (const shape of hovered && !drag ? visibleShapes(hovered) : []) paint(pen, shape, `${COLOURS.select}40`, 9);
  const item = drag?.item ?? selected();
  for (const shape of item ? visibleShapes(item) : []) {
    paint(pen, shape, `${COLOURS.select}38`, 9);
    if (shape.closed || item.kind === "wall" || drag) drawLengths(pen, shape);
    const seen = pointsOf(shape).filter((point) =>
      toScreen(point).every((value) => value > 0 && value < view.width + view.height),
    );
    if (seen.length <= MOST_HANDLES && tool === "select")
      for (const point of seen) drawHandle(pen, point, seen.length > 100 ? 2 : 4);
  }
  const sketch = preview();
  if (sketch) {
    const colour = COLOURS[TOOLS[tool].kind] ?? COLOURS.select;
    paint(pen, sketch, colour, sketch.closed ? 2 : 4, sketch.closed && `${colour}18`);
    drawLengths(pen, sketch);
  }
  if (pointer && tool !== "select") drawHandle(pen, pointer.snapped, 3);
  if (typed && pointer) label(pen, `${typed} m ⏎`, plus(toScreen(pointer.at), [44, 22]), COLOURS.floor);
}
