"""How smoothly the editor drags on a plan of 5,000 wall segments, against one of 50.

    python benchmarks/editor.py

It needs the extras `web` and `dev`, and chromium on PATH. The browser draws without a GPU.
"""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

# Drags from a point of the plan, one move in each frame, and returns the milliseconds between frames.
DRAG = """async (start) => {
  const box = $("live").getBoundingClientRect(), [x, y] = toScreen(start), times = [];
  const at = (k) => ({ button: 0, pointerId: 1, clientX: box.left + x + k, clientY: box.top + y + k / 2 });
  onPointerDown(at(0));
  for (let k = 6; k < 186; k++) {
    onPointerMove(at(k));
    times.push(await new Promise(requestAnimationFrame));
  }
  const released = performance.now();
  onPointerUp();
  await new Promise(requestAnimationFrame);
  return [times.slice(1).map((time, k) => time - times[k]), performance.now() - released];
}"""


def hall(segments):
    cells = [(1 + k % 100, 1 + k // 100) for k in range(segments)]
    return {
        "area": [[0, 0], [102, 0], [102, 52], [0, 52]],
        "obstacles": [[[x, y], [x + 0.5, y]] for x, y in cells],
    }


def measure(browser, segments):
    with tempfile.TemporaryDirectory() as folder:
        (scene := Path(folder, "hall.yaml")).write_text(json.dumps(hall(segments)))
        command = [sys.executable, "-m", "pedcast", "edit", scene, "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                tab = browser.new_page(viewport={"width": 1366, "height": 768})
                tab.goto(server.stdout.readline().split()[-1])
                tab.wait_for_selector("body.ready")
                tab.mouse.move(300, 300)
                for name, start in (("a wall", [20.25, 1]), ("the view", [50, -3])):
                    frames, release = tab.evaluate(DRAG, start)
                    print(
                        f"{segments:>5,} segments, dragging {name}: a frame takes {np.mean(frames):.1f} ms, "
                        f"the 95th percentile {np.percentile(frames, 95):.1f}; letting go takes {release:.0f}"
                    )
            finally:
                server.terminate()


if __name__ == "__main__":
    with sync_playwright() as playwright:
        quiet = ["--disable-gpu", "--disable-background-networking", "--disable-component-update"]
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=quiet)
        for count in (50, 5_000):
            measure(chromium, count)
