// Points are [x, y]. An outline is {closed, parts}, and each of its parts is a list of rings of points.

const plus = (a, b) => [a[0] + b[0], a[1] + b[1]];
const minus = (a, b) => [a[0] - b[0], a[1] - b[1]];
const times = (a, k) => [a[0] * k, a[1] * k];
const dot = (a, b) => a[0] * b[0] + a[1] * b[1];
const distance = (a, b) => Math.sqrt((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2);
const middle = (a, b) => times(plus(a, b), 0.5);
const leftOf = (a) => [-a[1], a[0]];
const heading = (a, b) => (distance(a, b) ? times(minus(b, a), 1 / distance(a, b)) : [1, 0]);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const coincide = (a, b) => distance(a, b) < 0.003;
const rectangle = (a, b) => [a, [b[0], a[1]], b, [a[0], b[1]]];
const outline = (ring, closed) => ({ closed, parts: [[ring]] });
const pointsOf = (shape) => shape.parts.flat(2);
const mapped = (shape, change) => ({
  closed: shape.closed,
  parts: shape.parts.map((rings) => rings.map((ring) => ring.map(change))),
});

function nearestOn(a, b, point) {
  const way = heading(a, b);
  return plus(a, times(way, clamp(dot(minus(point, a), way), 0, distance(a, b))));
}

// A stretch of this width on the edge from a to b, as near to the point as it fits.
function stretchOn(a, b, point, width) {
  const way = heading(a, b),
    half = Math.min(width, distance(a, b)) / 2;
  const along = clamp(dot(minus(point, a), way), half, distance(a, b) - half);
  return [plus(a, times(way, along - half)), plus(a, times(way, along + half))];
}

function forEdges(shape, visit) {
  for (const rings of shape.parts)
    for (const ring of rings)
      for (let k = 0; k < ring.length - !shape.closed; k++) visit(ring[k], ring[(k + 1) % ring.length], ring, k);
}

function contains(shape, [x, y]) {
  let inside = false;
  if (shape.closed)
    forEdges(shape, (a, b) => {
      if (a[1] > y !== b[1] > y && x < a[0] + ((y - a[1]) * (b[0] - a[0])) / (b[1] - a[1])) inside = !inside;
    });
  return inside;
}

function areaOf(shape) {
  const twice = (ring) =>
    ring.reduce((sum, a, k) => sum + dot(leftOf(minus(a, ring[0])), minus(ring[(k + 1) % ring.length], ring[0])), 0);
  return shape.parts
    .flatMap((rings) => rings.map((ring, k) => Math.abs(twice(ring)) / (k ? -2 : 2)))
    .reduce((a, b) => a + b, 0);
}

function boundsOf(points) {
  const low = [Infinity, Infinity],
    high = [-Infinity, -Infinity];
  for (const point of points)
    for (const k of [0, 1]) ((low[k] = Math.min(low[k], point[k])), (high[k] = Math.max(high[k], point[k])));
  return [low, high];
}

function isUpright(shape) {
  const points = pointsOf(shape);
  return points.length === 4 && rectangle(...boundsOf(points)).every((a) => points.some((b) => coincide(a, b)));
}

function asWkt({ closed, parts }) {
  const list = (ring) => `(${(closed ? [...ring, ring[0]] : ring).map((point) => point.join(" ")).join(", ")})`;
  const each = parts.map((rings) => (closed ? `(${rings.map(list).join(", ")})` : list(rings[0])));
  const kind = closed ? "POLYGON" : "LINESTRING";
  return each.length === 1 ? `${kind} ${each[0]}` : `MULTI${kind} (${each.join(", ")})`;
}
