// Runs, their progress, and the pages that show their reports.

const POLL = 250; // ms

let page = "plan",
  isRunning = false;

function pages() {
  const { results } = drawing,
    kept = results.findLast((result) => result.startsWith("kept-"));
  const isCompared = results.includes("latest") && results.at(-1) === "comparison";
  return {
    plan: "Plan",
    ...(kept && { [kept]: "Kept run" }),
    ...(results.includes("latest") && { latest: "Result" }),
    ...(isCompared && { comparison: "Comparison" }),
  };
}

function turnTo(name) {
  page = name in pages() ? name : "plan";
  $("plan").hidden = page !== "plan";
  $("report").hidden = page === "plan";
  $("report").contentWindow.location.replace(
    page === "plan" ? "about:blank" : address("/report", { name: drawing.name, result: page }),
  );
  showHeader();
}

function tabs(container, titles, current, turn) {
  const tab = ([name, title]) =>
    Object.assign(
      button(title, () => turn(name)),
      { ariaPressed: name === current },
    );
  container.replaceChildren(...titles.map(tab));
}

async function run() {
  const [text, name] = stepsToDo().find(([, , isDone]) => !isDone) ?? [];
  if (text) return (turnTo("plan"), choose(name), complain(`${text} first.`));
  await sending;
  await call("run", { name: drawing.name, values: drawing.values, count: +$("runs").value });
  complain(null);
  await follow();
}

function showProgress({ state, tasks }) {
  const counted = tasks.find(([, , total]) => total),
    words = ([text, done, total]) =>
      text + (total ? `: ${Math.floor(done)} of ${total}` : done ? `: ${Math.floor(done)}` : "");
  $("progress-text").textContent = state === "cancelling" ? "Cancelling" : tasks.map(words).join(" · ") || "Starting";
  if (counted) $("progress-bar").value = counted[1] / counted[2];
  else $("progress-bar").removeAttribute("value");
}

// Follows the run that is under way, if there is one, and then shows its result.
async function follow() {
  let status,
    wasRunning = false;
  try {
    while (["running", "cancelling"].includes((status = await call("status", { name: drawing.name })).state)) {
      showProgress(status);
      if (!wasRunning) ((isRunning = wasRunning = true), showHeader());
      await new Promise((resolve) => setTimeout(resolve, POLL));
    }
  } finally {
    isRunning = false;
    showHeader();
  }
  drawing.results = status.results;
  if (wasRunning && status.state === "failed") complain(status.error);
  else if (wasRunning && status.state === "done" && status.name === drawing.name)
    turnTo("comparison" in pages() ? "comparison" : "latest");
  showHeader();
}

async function keep() {
  drawing.results = await call("keep", { name: drawing.name });
  turnTo("plan");
  complain("The run is kept. Change the plan and press Run, to see the two side by side.");
}
