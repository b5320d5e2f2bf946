"use strict";
// The player of a page's replays, in three parts: the tracks, the drawing and the controls.

// Unpacks what replay.py packed, and finds who is where at a given time.

const JUMP_SPEED = 12; // m/s: nobody walks so fast, so the track wrapped round an endless corridor

async function inflate(text) {
  const letters = atob(text);
  const packed = new Uint8Array(letters.length);
  for (let i = 0; i < letters.length; i++) packed[i] = letters.charCodeAt(i);
  const stream = new Blob([packed]).stream().pipeThrough(new DecompressionStream("deflate"));
  const bytes = new Uint8Array(await new Response(stream).arrayBuffer());
  const n = bytes.length / 4;
  const values = new Int32Array(n);
  for (let i = 0, sum = 0; i < n; i++) {
    const code = bytes[i] | (bytes[n + i] << 8) | (bytes[2 * n + i] << 16) | (bytes[3 * n + i] << 24);
    values[i] = sum += (code >>> 1) ^ -(code & 1);
  }
  return values;
}

async function unpack(panel, unit) {
  const packed = [panel.firstFrames, panel.offsets, panel.x, panel.y, ...panel.columns];
  const [firstFrames, offsets, x, y, ...columns] = await Promise.all(packed.map(inflate));
  const lastFrame = firstFrames.reduce((last, first, k) => Math.max(last, first + offsets[k + 1] - offsets[k] - 1), 0);
  return { ...panel, firstFrames, offsets, x, y, columns, unit, end: panel.start + lastFrame / panel.fps };
}

// Calls visit(x, y, speed, row) for everyone who is inside, and returns their number.
function visitPeople(tracks, time, visit) {
  const { firstFrames, offsets, x, y, fps, unit } = tracks;
  const frame = (time - tracks.start) * fps;
  let count = 0;
  for (let k = 0; k < firstFrames.length; k++) {
    const along = frame - firstFrames[k];
    const steps = offsets[k + 1] - offsets[k] - 1;
    if (along < -1e-6 || along > steps + 1e-6) continue;
    const step = Math.max(0, Math.min(Math.floor(along), steps - 1));
    const from = offsets[k] + step;
    const to = steps ? from + 1 : from;
    const dx = x[to] - x[from];
    const dy = y[to] - y[from];
    const speed = Math.hypot(dx, dy) * unit * fps;
    const share = speed > JUMP_SPEED ? Math.round(along - step) : along - step;
    visit((x[from] + share * dx) * unit, (y[from] + share * dy) * unit, speed, share > 0.5 ? to : from);
    count++;
  }
  return count;
}

// Draws one panel: the plan, the people and a scale bar. `view` is {x, y, zoom}: the centre in metres.

const BODY_RADIUS = 0.18; // m
const PADDING = 22; // px round the plan
const SMALL_PANEL = 280; // px; names would hide a plan of this width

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

  const { plan } = tracks;
  fill(path(plan.outside), data.colours.solid);
  fill(path(plan.rings), data.colours.floor, "evenodd");
  for (const mark of plan.marks) {
    if (mark.filled) fill(path(mark.lines), mark.colour + "22", "evenodd");
    stroke(path(mark.lines), mark.colour, mark.filled ? 1 : 2.5);
  }
  stroke(path([plan.walls], 2), data.colours.wall, 1.8);
  stroke(path(plan.exits.map((exit) => exit.ends)), data.colours.exit, 5);

  const radius = Math.max(1.2, BODY_RADIUS * scale);
  const groups = colouring.colours.map(() => new Path2D());
  const count = visitPeople(tracks, time, (x, y, speed, row) => {
    const group = groups[colouring.shade(tracks, speed, row)];
    group.moveTo(left(x) + radius, top(y));
    group.arc(left(x), top(y), radius, 0, 2 * Math.PI);
  });
  groups.forEach((group, shade) => fill(group, colouring.colours[shade]));

  if (plan.exits.length + plan.marks.length <= data.mostLabels * view.zoom && width * view.zoom > SMALL_PANEL) {
    for (const { name, ends: [x0, y0, x1, y1] } of plan.exits) {
      // The floor is on an exit's left, so its name goes on the right.
      const length = Math.hypot(x1 - x0, y1 - y0);
      const reach = 8 + pen.measureText(name.slice(0, 24)).width / 2;
      const [x, y] = [left((x0 + x1) / 2) + (reach * (y1 - y0)) / length, top((y0 + y1) / 2) + (13 * (x1 - x0)) / length];
      const onPage = Math.abs(x - width / 2) < width / 2 + reach;
      if (onPage) label(name, Math.max(0, Math.min(x, width)), y, data.colours.exit);
    }
    for (const { name, centre, colour } of plan.marks) label(name, left(centre[0]), top(centre[1]) - 10, colour);
  }
  const decade = 10 ** Math.floor(Math.log10(110 / scale));
  const metres = decade * [5, 2, 1].find((factor) => factor * decade * scale <= 110.001);
  pen.fillStyle = data.colours.wall;
  pen.fillRect(12, height - 9, metres * scale, 2);
  pen.fillText(`${+metres.toPrecision(1)} m`, 18 + metres * scale, height - 4);
  return count;
}

// The player's controls. Names reach the page only as textContent or as text on a canvas.

const RAMP = [[178, 24, 43], [239, 138, 44], [120, 180, 130], [33, 102, 172]]; // from standing to brisk
const BRISK = 1.5; // m/s
const NO_VALUE = "#b4bcc6";
const RATES = [0.25, 0.5, 1, 2, 4, 8, 16, 32, 64];

function element(name, properties = {}) {
  return Object.assign(document.createElement(name), properties);
}

function rampColours(count) {
  return Array.from({ length: count }, (_, shade) => {
    const place = (shade / (count - 1)) * (RAMP.length - 1);
    const low = Math.min(Math.floor(place), RAMP.length - 2);
    return `rgb(${RAMP[low].map((value, i) => Math.round(value + (place - low) * (RAMP[low + 1][i] - value)))})`;
  });
}

function swatch(background, className = "") {
  const node = element("i", { className });
  node.style.background = background;
  return node;
}

function colourings(data) {
  const ramp = rampColours(data.shades);
  const between = (low, high) => [low, swatch(`linear-gradient(to right, ${ramp})`, "ramp"), high];
  const bySpeed = {
    name: "speed",
    colours: ramp,
    shade: (tracks, speed) => Math.min(data.shades - 1, Math.floor((speed / BRISK) * data.shades)),
    legend: between("standing", `${BRISK} m/s`),
  };
  const byColumn = data.scales.map((scale, column) => ({
    name: scale.name,
    colours: [NO_VALUE, ...(scale.labels ? data.palette : ramp)],
    shade: (tracks, speed, row) => tracks.columns[column][row],
    legend: scale.labels
      ? scale.labels.flatMap((label, index) => [swatch(data.palette[index]), label])
      : between(...scale.range.map((value) => `${+value.toPrecision(3)}`)),
  }));
  return [bySpeed, ...byColumn];
}

async function startPlayer(root) {
  const find = (name) => root.querySelector(`.${name}`);
  const data = JSON.parse(root.querySelector("script").textContent);
  const recordings = await Promise.all(data.panels.map((panel) => unpack(panel, data.unit)));
  const filled = recordings.filter((tracks) => tracks.x.length);
  const start = filled.length ? Math.min(...filled.map((tracks) => tracks.start)) : 0;
  const end = Math.max(start, ...filled.map((tracks) => tracks.end));
  const [width, height] = data.size;
  const whole = { x: width / 2, y: height / 2, zoom: 1 };
  const view = { ...whole };
  const choices = colourings(data);
  const [play, scrub, rate, colour] = ["play", "scrub", "rate", "colour"].map(find);
  let time = start;
  let animation = null;

  const panels = recordings.map((tracks) => {
    const [box, title, count, canvas] = [element("div", { className: "panel" }), element("div"), element("span"), element("canvas")];
    title.append(element("b", { textContent: tracks.name }), count);
    box.append(title, canvas);
    find("panels").append(box);
    return { tracks, count, canvas, box };
  });
  const visible = () => panels.filter(({ box }) => !box.hidden);

  function draw() {
    for (const { tracks, count, canvas } of visible()) {
      const shown = drawPanel(canvas, data, tracks, view, time, choices[colour.selectedIndex]);
      count.textContent = `${shown.toLocaleString("en")} shown` + (tracks.oneIn > 1 ? ` (1 in ${tracks.oneIn})` : "");
    }
    scrub.value = time;
    find("clock").textContent = `${time.toFixed(1)} / ${end.toFixed(1)} s`;
  }
  function layOut() {
    const count = visible().length;
    let columns = width > 2.5 * height || root.clientWidth < 600 ? 1 : width > height || count === 4 ? 2 : 3;
    // So many columns that a whole building is about as high as it is wide.
    if (data.floors) columns = Math.min(Math.ceil(Math.sqrt((1.3 * count * height) / width)), Math.floor(root.clientWidth / 160));
    find("panels").style.gridTemplateColumns = `repeat(${Math.max(1, Math.min(count, columns))}, 1fr)`;
    for (const { canvas } of visible()) {
      const natural = ((canvas.clientWidth - 2 * PADDING) * height) / width + 2 * PADDING;
      canvas.style.height = `${Math.round(Math.max(count > 4 ? 90 : 170, Math.min(natural, 540)))}px`;
    }
    draw();
  }
  function pause() {
    cancelAnimationFrame(animation);
    [animation, play.textContent] = [null, "Play"];
  }
  function advance(before, now) {
    time = Math.min(end, time + (Math.min(now - before, 250) / 1000) * RATES[rate.selectedIndex]);
    draw();
    if (time >= end) pause();
    else animation = requestAnimationFrame((next) => advance(now, next));
  }
  function move(dx, dy, factor) {
    view.zoom = Math.max(1, Math.min(view.zoom * factor, 256));
    view.x = Math.max(0, Math.min(view.x + dx, width));
    view.y = Math.max(0, Math.min(view.y + dy, height));
    if (view.zoom === 1) Object.assign(view, whole);
    draw();
  }

  play.onclick = () => {
    if (animation !== null) return pause();
    if (time >= end) time = start;
    play.textContent = "Pause";
    animation = requestAnimationFrame((now) => advance(now, now));
  };
  Object.assign(scrub, { min: start, max: end });
  scrub.oninput = () => {
    time = +scrub.value;
    draw();
  };
  rate.append(...RATES.map((value) => new Option(`${value}×`)));
  // The slowest rate that shows the whole run within a minute.
  rate.selectedIndex = RATES.findIndex((value) => value >= Math.max(1, Math.min((end - start) / 60, 16)));
  colour.append(...choices.map((choice) => new Option(choice.name)));
  colour.selectedIndex = 1 + data.scales.findIndex((scale) => scale.name === data.colourBy);
  colour.onchange = () => {
    find("legend").replaceChildren(...choices[colour.selectedIndex].legend);
    draw();
  };
  if (data.floors) {
    const floor = find("floor");
    floor.append(new Option("all"), ...recordings.map((tracks) => new Option(tracks.name)));
    floor.onchange = () => {
      panels.forEach(({ box }, index) => (box.hidden = floor.selectedIndex > 0 && floor.selectedIndex !== index + 1));
      layOut();
    };
  }
  find("zoom-in").onclick = () => move(0, 0, 2);
  find("zoom-out").onclick = () => move(0, 0, 0.5);
  find("zoom-fit").onclick = () => move(0, 0, 0);
  for (const { canvas } of panels) {
    const metres = (pixels) => pixels / pixelsPerMetre(canvas, data, view);
    canvas.title = "Double-click to zoom in, drag to move";
    canvas.onpointermove = (event) => event.buttons && move(-metres(event.movementX), metres(event.movementY), 1);
    canvas.ondblclick = (event) =>
      move(metres(event.offsetX - canvas.clientWidth / 2), metres(canvas.clientHeight / 2 - event.offsetY), 2);
  }
  window.addEventListener("resize", layOut);
  layOut();
  colour.onchange();
  root.classList.add("ready");
}

for (const root of document.querySelectorAll(".replay")) {
  startPlayer(root).catch((error) => {
    root.textContent = `This browser cannot show the replay (${error.message}). Use a current one.`;
  });
}
