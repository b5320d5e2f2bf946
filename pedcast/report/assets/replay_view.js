// Draws one panel: the plan, the people and a scale bar. `view` is {x, y, zoom}: the centre in metres.

const BODY_RADIUS = 0.18; // m
const PADDING = 22; // px round the plan

function pixelsPerMetre(canvas, data, view) {
  const [width, height] = data.size;
  return view.zoom * Math.min((canvas.clientWidth - 2 * PADDING) / width, (canvas.clientHeight - 2 * PADDING) / height);
}

// `colouring` is {colours, shade(tracks, speed, row)}. Returns the number of people inside.
function drawPanel(canvas, data, tracks, view, time, colouring) {
  const [width, height, sharpness] = [canvas.clientWidth, canvas.clientHeight, window.devicePixelRatio];
  [canvas.width, canvas.height] = [width * sharpness, height * sharpness];
  const pen = canvas.getContext("2d");
  pen.scale(sharpness, sharpness);
  pen.font = "12px system-ui, sans-serif";
  pen.lineJoin = "round";
  const scale = pixelsPerMetre(canvas, data, view);
  const left = (x) => width / 2 + (x - view.x) * scale;
  const top = (y) => height / 2 - (y - view.y) * scale;

  function path(lines, cornersPerStroke = Infinity) {
    const result = new Path2D();
    for (const line of lines) {
      if (line.length === 2) result.arc(left(line[0]), top(line[1]), 4, 0, 2 * Math.PI);
      for (let i = 0; i < line.length; i += 2) {
        result[(i / 2) % cornersPerStroke ? "lineTo" : "moveTo"](left(line[i]), top(line[i + 1]));
      }
    }
    return result;
  }
  function fill(shape, colour, rule) {
    pen.fillStyle = colour;
    pen.fill(shape, rule);
  }
  function stroke(shape, colour, thickness) {
    [pen.strokeStyle, pen.lineWidth] = [colour, thickness];
    pen.stroke(shape);
  }
  function label(name, x, y, colour) {
    if (x < 0 || x > width || y < 0 || y > height) return;
    const text = name.length > 24 ? name.slice(0, 23) + "…" : name;
    const length = pen.measureText(text).width;
    const place = [Math.max(3, Math.min(x - length / 2, width - length - 3)), Math.max(12, y + 4)];
    [pen.strokeStyle, pen.lineWidth, pen.fillStyle] = ["#fff", 3, colour];
    pen.strokeText(text, ...place);
    pen.fillText(text, ...place);
  }

  fill(path(data.rings.slice(0, 1)), data.colours.solid);
  fill(path(data.rings), data.colours.floor, "evenodd");
  for (const mark of data.marks) {
    if (mark.filled) fill(path(mark.lines), mark.colour + "22", "evenodd");
    stroke(path(mark.lines), mark.colour, mark.filled ? 1 : 2.5);
  }
  stroke(path([data.walls], 2), data.colours.wall, 1.8);
  stroke(path(data.exits.map((exit) => exit.ends)), data.colours.exit, 5);

  const radius = Math.max(1.2, BODY_RADIUS * scale);
  const groups = colouring.colours.map(() => new Path2D());
  const count = visitPeople(tracks, time, (x, y, speed, row) => {
    const group = groups[colouring.shade(tracks, speed, row)];
    group.moveTo(left(x) + radius, top(y));
    group.arc(left(x), top(y), radius, 0, 2 * Math.PI);
  });
  groups.forEach((group, shade) => fill(group, colouring.colours[shade]));

  if (data.exits.length + data.marks.length <= data.mostLabels * view.zoom) {
    for (const { name, ends: [x0, y0, x1, y1] } of data.exits) {
      // The floor is on an exit's left, so its name goes on the right.
      const length = Math.hypot(x1 - x0, y1 - y0);
      const reach = 8 + pen.measureText(name.slice(0, 24)).width / 2;
      const [x, y] = [left((x0 + x1) / 2) + (reach * (y1 - y0)) / length, top((y0 + y1) / 2) + (13 * (x1 - x0)) / length];
      const onPage = Math.abs(x - width / 2) < width / 2 + reach;
      if (onPage) label(name, Math.max(0, Math.min(x, width)), y, data.colours.exit);
    }
    for (const { name, centre, colour } of data.marks) label(name, left(centre[0]), top(centre[1]) - 10, colour);
  }
  const decade = 10 ** Math.floor(Math.log10(110 / scale));
  const metres = decade * [5, 2, 1].find((factor) => factor * decade * scale <= 110.001);
  pen.fillStyle = data.colours.wall;
  pen.fillRect(12, height - 9, metres * scale, 2);
  pen.fillText(`${+metres.toPrecision(1)} m`, 18 + metres * scale, height - 4);
  return count;
}
