// Snapping, picking, and moving what is on the plan together with what hangs on it.

const NEAR = 8; // pixels
const ON_OUTLINE = 0.02,
  DEEPEST_DOORWAY = 1; // m

let drag = null,
  hovered = null;
let pointer = null; // {at, snapped}

const reach = () => NEAR / view.scale;
const isSolid = (shape) => isStructure(shape.item);
const onGrid = (value) => Math.round(value / gridStep(10)) * gridStep(10);

function nearestEdge(shapes, point, within) {
  let best = null;
  for (const shape of shapes)
    forEdges(shape, (a, b, ring, index) => {
      if (Math.min(a[0], b[0]) > point[0] + within || Math.max(a[0], b[0]) < point[0] - within) return;
      const gap = distance(nearestOn(a, b, point), point);
      if (gap < within) [best, within] = [{ shape, a, b, ring, index }, gap];
    });
  return best;
}

function nearestCorner(shapes, point, within) {
  let best = null;
  for (const shape of shapes)
    for (const rings of shape.parts)
      for (const ring of rings)
        for (const corner of ring)
          if (distance(corner, point) < within) [best, within] = [{ shape, ring, corner }, distance(corner, point)];
  return best;
}

// To a corner; else in line with the `guides` or whole grid steps from `origin`, and then on a wall.
function snap(point, shapes, guides = [], origin = [0, 0]) {
  const corner = nearestCorner(shapes, point, reach());
  if (corner) return [...corner.corner];
  const neat = point.map(
    (value, k) =>
      guides.find((guide) => Math.abs(guide[k] - value) < reach())?.[k] ?? origin[k] + onGrid(value - origin[k]),
  );
  const edge = nearestEdge(shapes.filter(isSolid), point, reach());
  return edge ? nearestOn(edge.a, edge.b, neat) : neat;
}

function pick(point) {
  const shapes = items.flatMap(visibleShapes),
    marks = shapes.filter((shape) => !shape.closed && !isSolid(shape));
  const onLine = (among) => (nearestEdge(among, point, reach()) ?? nearestCorner(among, point, reach()))?.shape.item;
  const flight = items.find((item) => visibleShapes(item).length && flightOf(item) && contains(flightOf(item), point));
  const found = onLine(marks) ?? flight ?? onLine(shapes.filter(isSolid)) ?? onLine(shapes);
  if (found) return found;
  const around = shapes.filter((shape) => shape.item.kind !== "floor" && contains(shape, point));
  return around.sort((a, b) => areaOf(a) - areaOf(b))[0]?.item ?? null;
}

// In a thick wall, a door or an exit lies across a short passage. These are its two sides, each with the end on it.
function doorwayOf(item) {
  const ends = item.shapes.flatMap(pointsOf),
    sides = [];
  if (["door", "exit"].includes(item.kind) && floorShape(floorName))
    forEdges(floorShape(floorName), (a, b) => {
      const end =
        distance(a, b) < DEEPEST_DOORWAY && ends.find((each) => distance(nearestOn(a, b, each), each) < ON_OUTLINE);
      if (end && Math.abs(dot(heading(a, b), heading(...ends))) < 0.5) sides.push({ end, corners: [a, b] });
    });
  return sides.length === 2 ? sides : [];
}

// Begins to move some points of an item. `move.to(place)` puts each where `place(point)` says, and brings along
// the ends of walls and doors that meet there, a stair's footprint, a doorway's sides, and what lies on a floor's outline.
function startMove(item, points) {
  const own = new Set(points),
    joints = points.map((point) => [point, [...point]]),
    moved = new Set([item]);
  const others = shapesOn(floorName).filter((shape) => shape.item !== item);
  const isJoinery = (each) => each.kind === "wall" || each.kind === "door";
  const joined =
    item.kind === "stair"
      ? wellsOf(item).map((well) => well.shapes[0])
      : isJoinery(item) && points.length <= 4
        ? others.filter((shape) => isJoinery(shape.item))
        : [];
  for (const shape of joined)
    for (const point of pointsOf(shape)) {
      const partner = points.find((each) => coincide(each, point));
      if (partner) (joints.push([point, [...partner]]), moved.add(shape.item));
    }
  const doorway = doorwayOf(item);
  for (const { end, corners } of doorway) {
    if (own.has(end)) for (const corner of corners) joints.push([corner, [...end], minus(corner, end)]);
    moved.add(floorShape(floorName).item);
  }
  const edges = [],
    riders = [];
  if (item.kind === "floor" || item.kind === "obstacle")
    forEdges(item.shapes[0], (a, b) => (own.has(a) || own.has(b)) && edges.push([a, b]));
  for (const shape of edges.length <= 8 ? others.filter((each) => !each.closed && each.item.kind !== "stair") : [])
    for (const [a, b] of edges) {
      const lying = pointsOf(shape).filter((point) => distance(nearestOn(a, b, point), point) < ON_OUTLINE);
      if (lying.length) (riders.push({ a, b, lying, were: structuredClone(lying) }), moved.add(shape.item));
    }
  const to = (place) => {
    for (const [point, was, offset = [0, 0]] of joints) Object.assign(point, plus(place(was), offset));
    for (const { a, b, lying, were } of riders) {
      const isForwards = were.length === 2 && dot(minus(were[1], were[0]), minus(b, a)) > 0;
      const ends =
        were.length === 2
          ? stretchOn(...(isForwards ? [a, b] : [b, a]), middle(...were), distance(...were))
          : were.map((was) => nearestOn(a, b, was));
      lying.forEach((point, k) => Object.assign(point, ends[k]));
    }
  };
  const write = () =>
    [...moved].flatMap((each) => each.shapes).forEach((shape) => hasMoved(shape) && writeShape(shape));
  const before = new Map(
    [...moved].flatMap((each) => each.shapes).map((shape) => [shape, JSON.stringify(shape.parts)]),
  );
  const hasMoved = (shape) => JSON.stringify(shape.parts) !== before.get(shape);
  return { item, items: moved, to, write, isInDoorway: doorway.length > 0 };
}

function reshape(item, place) {
  const move = startMove(item, item.shapes.flatMap(pointsOf));
  move.to(place);
  move.write();
}

// What a drag from `start` moves, and how: a corner, one end of a stair, an edge, or the whole item.
function startDrag(item, start) {
  const shapes = visibleShapes(item),
    all = item.shapes.flatMap(pointsOf);
  const handle = item === selected() || item.kind === "floor" ? nearestCorner(shapes, start, reach()) : null;
  const isOutline = item.kind === "floor" || (item === selected() && shapes[0].closed);
  const edge = !handle && isOutline ? nearestEdge(shapes, start, reach()) : null;
  const points = handle
    ? item.kind === "stair" && !handle.shape.closed
      ? handle.ring
      : [handle.corner]
    : edge
      ? [edge.a, edge.b]
      : all;
  const move = startMove(item, points),
    still = shapesOn(floorName).filter((shape) => !move.items.has(shape.item));
  const anchor = [...(handle?.corner ?? points.reduce((a, b) => (distance(a, start) <= distance(b, start) ? a : b)))];
  const guides = handle ? all.filter((point) => !points.includes(point)).slice(0, 50) : [];
  const ends = all.length === 2 ? structuredClone(all) : null,
    solids = still.filter(isSolid);
  const isOnWall = ends && ["exit", "store"].includes(item.kind) && !move.isInDoorway;
  const along = edge
    ? leftOf(heading(edge.a, edge.b))
    : ends && (item.kind === "door" || move.isInDoorway || (isOnWall && handle))
      ? heading(...ends)
      : null;
  move.follow = (at, isFree) => {
    const wanted = plus(anchor, minus(at, start));
    const wall = isOnWall && !handle && nearestEdge(solids, at, 60 / view.scale);
    if (wall) {
      const centre = plus(middle(...ends), minus(at, start).map(isFree ? Number : onGrid));
      const stretch = stretchOn(wall.a, wall.b, centre, distance(...ends));
      return move.to((was) => stretch[+coincide(was, ends[1])]);
    }
    let shift = minus(isFree ? wanted : snap(wanted, still, guides, handle || edge ? [0, 0] : anchor), anchor);
    if (along) shift = times(along, dot(shift, along));
    move.to((was) => plus(was, shift));
  };
  return move;
}

// A double click takes a corner out of the selected shape, or puts one in.
function toggleCorner(item, point) {
  const shapes = visibleShapes(item).filter((shape) => shape.closed || shape.type === "obstacle");
  const handle = nearestCorner(shapes, point, reach()),
    edge = nearestEdge(shapes, point, reach());
  if (handle && handle.ring.length > 2 + handle.shape.closed) handle.ring.splice(handle.ring.indexOf(handle.corner), 1);
  else if (edge && !handle) edge.ring.splice(edge.index + 1, 0, nearestOn(edge.a, edge.b, point.map(onGrid)));
  else return;
  writeShape((handle ?? edge).shape);
}
