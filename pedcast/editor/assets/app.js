// The header, the dialogs, opening and saving, and the start.

function guarded(action) {
  return async (...given) => {
    try {
      await action(...given);
    } catch (error) {
      complain(error);
      if (error.constructor !== Error) throw error; // a fault of this page, not of the input
    }
  };
}

// Shows a message with a button for each remedy. Null takes it away.
function complain(error, remedies = {}) {
  const text = error?.message ?? error;
  if ($("start").open) return void ($("start-news").textContent = text ?? "");
  const buttons = Object.entries({ ...remedies, Close: () => {} }).map(([title, action]) =>
    button(title, () => (complain(null), action())),
  );
  $("banner").hidden = !text;
  $("banner").replaceChildren(element("span", {}, text), ...buttons);
}

function ask(text, value) {
  $("question-text").textContent = text;
  $("answer").value = value;
  $("question").returnValue = "";
  // After the click that led here, which would take the focus back.
  setTimeout(() => ($("question").showModal(), $("answer").select()));
  return new Promise((resolve) => ($("question").onclose = () => resolve($("question").returnValue.trim())));
}

function showHeader() {
  document.title = `${drawing.name} · pedcast`;
  $("name").textContent = drawing.name;
  $("saved").textContent = drawing.is_saved ? "Saved" : sent === present ? "Kept as a draft" : "Not kept yet";
  $("undo").disabled = !past.length;
  $("redo").disabled = !future.length;
  $("run").disabled = isRunning;
  $("progress").hidden = !isRunning;
  $("keep").hidden = !("latest" in pages()) || isRunning;
  const titles = Object.entries(pages()),
    key = JSON.stringify([titles, page]);
  if ($("pages").dataset.shown !== key) tabs($("pages"), titles, page, turnTo);
  $("pages").dataset.shown = key;
  if (drawing.name) history.replaceState(null, "", `#${encodeURIComponent(drawing.name)}`);
}

function show(keepForm = false) {
  tabs(
    $("floors"),
    floorNames().map((name) => [name, name]),
    floorName,
    (name) => reveal({ floor: name }),
  );
  $("floors").append(button("+ Floor", () => (addFloor(), (selectedId = null), commit())));
  showHeader();
  showStatus();
  if (!keepForm) showForm();
  redraw();
}

async function openDrawing(request) {
  const answer = await request;
  $("start").close();
  complain(null);
  floorName = "";
  await adopt(answer);
  turnTo("plan");
  choose(items.length ? "select" : "floor");
  fit();
  if (answer.changed_on_disk) offerRemedies(`${drawing.name} has changed on disk since this draft was begun.`);
  else if (answer.has_file && !answer.is_saved)
    offerRemedies(`This is your draft of ${drawing.name}, with changes that are not saved yet.`);
}

function offerRemedies(text) {
  const reload = async () => adopt(await call("open", { name: drawing.name, discard: true }), { keepUndo: true });
  complain(text, { "Save under another name": saveAs, "Load the file from disk": reload });
}

async function save(name) {
  document.activeElement.blur();
  sent = ""; // sent anew, so that a tab that has fallen behind finds out
  await sendDraft();
  if (sent !== present) return;
  try {
    const now = present,
      answer = await call("save", { name: drawing.name, new_name: name ?? drawing.name });
    Object.assign(drawing, { name: answer.name, results: answer.results, is_saved: now === present });
    complain(null);
    if (!(page in pages())) turnTo("plan");
  } catch (error) {
    if (error.status !== 409 || (name ?? drawing.name) !== drawing.name) throw error;
    offerRemedies(error.message);
  } finally {
    showHeader();
  }
}

async function saveAs() {
  const name = await ask("Save in this folder as", drawing.name);
  if (name) await save(/\.ya?ml$/i.test(name) ? name : `${name}.yaml`);
}

// JSON is YAML too.
function download() {
  const href = URL.createObjectURL(new Blob([JSON.stringify(drawing.values, null, 1)]));
  element("a", { href, download: drawing.name }).click();
}

async function addPicture(file) {
  const name = await call("picture", file),
    image = Object.assign(new Image(), { src: address("/picture", { name }) });
  await image.decode().catch(() => Promise.reject(new Error("This picture is damaged. Export it again.")));
  if ($("start").open) await openDrawing(call("new", { ready: "" }));
  const points = items.flatMap((item) => item.shapes).flatMap(pointsOf),
    [low, high] = points.length
      ? boundsOf(points)
      : [
          [0, 0],
          [20, 0],
        ];
  drawing.pictures[floorName] = {
    name,
    x: low[0],
    y: low[1],
    width: high[0] - low[0] || 20,
    aspect: image.naturalHeight / image.naturalWidth,
  };
  commit();
  fit();
  choose("picture");
}

async function importDrawing(file) {
  complain(`Reading ${file.name}. A large drawing takes a minute.`);
  await openDrawing(call(`import?${new URLSearchParams({ file: file.name, unit: $("import-unit").value })}`, file));
}

async function showStart() {
  await sending;
  if (sent !== present) return sendDraft();
  const scenes = await call("scenes");
  const chip = ({ name, is_saved }) =>
    button(is_saved ? name : `${name} (draft)`, () => openDrawing(call("open", { name })));
  $("own").replaceChildren(...scenes.map(chip));
  $("own-title").hidden = !scenes.length;
  $("start-news").textContent = "";
  if (!$("start").open) $("start").showModal();
}

function listen() {
  const onClick = {
    begin: showStart,
    save: () => save(),
    "save-as": saveAs,
    undo: () => travel(past, future),
    redo: () => travel(future, past),
    run,
    keep,
    cancel: () => call("cancel", {}),
    "zoom-in": () => zoom(1.4),
    "zoom-out": () => zoom(1 / 1.4),
    "zoom-fit": fit,
    "start-empty": () => openDrawing(call("new", { ready: "" })),
    "start-picture": () => $("picture-file").click(),
    "start-import": () => $("drawing-file").click(),
    "answer-yes": () => $("question").close($("answer").value),
    "answer-no": () => $("question").close(""),
  };
  for (const [id, action] of Object.entries(onClick)) $(id).onclick = guarded(action);
  for (const [id, take] of [
    ["picture-file", addPicture],
    ["drawing-file", importDrawing],
  ])
    $(id).onchange = guarded(() => {
      const [file] = $(id).files;
      $(id).value = "";
      return file && take(file);
    });
  $("answer").onkeydown = (event) => void (event.key === "Enter" && (event.preventDefault(), $("answer-yes").click()));
  $("start").onclose = guarded(() => drawing.name || openDrawing(call("new", { ready: "" })));
  Object.assign($("live"), {
    onpointerdown: guarded(onPointerDown),
    onpointermove: onPointerMove,
    onpointerup: guarded(onPointerUp),
    onpointercancel: () => (([drag, press] = [null, null]), refresh()),
    ondblclick: () =>
      tool === "select" &&
      selected() &&
      performance.now() - madeAt > 600 &&
      (toggleCorner(selected(), pointer.at), commit()),
    oncontextmenu: (event) => event.preventDefault(),
    onwheel: (event) => (
      event.preventDefault(),
      track(event),
      zoom(Math.exp(-clamp(event.deltaY * (event.ctrlKey ? 8 : 1), -150, 150) / 500), pointer.screen)
    ),
  });
  onkeydown = guarded((event) => {
    const key = event.key.toLowerCase(),
      isCommand = event.ctrlKey || event.metaKey;
    if (document.querySelector("dialog[open]")) return;
    if (isCommand && key === "s") return (event.preventDefault(), save());
    if (event.target.matches("input, select") || page !== "plan") return;
    if (!isCommand) return onKey(event);
    if (!"zy".includes(key) || drag) return;
    event.preventDefault();
    clicks = [];
    key === "y" || event.shiftKey ? travel(future, past) : travel(past, future);
  });
  onbeforeunload = (event) => void (sent !== present && event.preventDefault());
  new ResizeObserver(
    ([
      {
        contentRect: { width, height },
      },
    ]) => width && (Object.assign(view, { width, height }), redraw()),
  ).observe($("stage"));
}

function showTools() {
  for (const [name, { group, title, key, kind, icon }] of Object.entries(TOOLS)) {
    const made = button(title, () => (choose(name), made.blur()));
    made.insertAdjacentHTML(
      "afterbegin",
      `<svg viewBox="0 0 24 24" stroke="${COLOURS[kind]}" aria-hidden="true"><path d="${icon}"/></svg>`,
    );
    Object.assign(made, { title: key ? `Key: ${key.toUpperCase()}` : "" }).dataset.tool = name;
    $("tools").append(...(group ? [element("h2", {}, group)] : []), made);
  }
}

guarded(async () => {
  showTools();
  const start = await call("start");
  schema = start.schema;
  listen();
  $("own-title").textContent = `Open from ${start.folder}`;
  $("ready").append(...start.ready.map((ready) => button(inWords(ready), () => openDrawing(call("new", { ready })))));
  const name = decodeURIComponent(location.hash.slice(1)) || start.first;
  await (name ? openDrawing(call("open", { name })) : showStart());
  document.body.classList.add("ready");
  if (name) await follow();
})();
