"use strict";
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
