// Fields for any value of the scene, made from its schema. Users' text only ever becomes text nodes.

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.flat().filter((child) => child != null && child !== false));
  return made;
}

const inWords = (key) => String(key).replaceAll("_", " ");
const button = (text, action, className = "") => element("button", { onclick: guarded(action), className }, text);
const namesFor = (form) =>
  form["x-names"].flatMap((key) => (schema.properties[key] ? Object.keys(drawing.values[key] ?? {}) : [key]));

function field(title, controls, description) {
  const [first] = [controls].flat();
  if (first?.matches("input, select")) first.ariaLabel = title;
  return element(
    "div",
    { className: "field", title: description ?? "" },
    element("span", {}, title),
    controls,
    description && element("small", {}, description),
  );
}

function numberInput(value, set, form = {}) {
  const input = element("input", {
    type: "number",
    step: form.type === "integer" ? 1 : "any",
    value: value ?? "",
    placeholder: form.default ?? "",
  });
  input.onchange = guarded(() => set(input.value === "" ? undefined : input.valueAsNumber));
  return input;
}

function textInput(value, set) {
  const input = element("input", { value: value ?? "" });
  input.onchange = guarded(() => set(input.value.trim() || undefined));
  return input;
}

// `options` are pairs of a value and its words.
function choice(options, value, set) {
  if (!options.some(([each]) => each === value)) options = [...options, [value, String(value)]];
  const select = element(
    "select",
    {},
    options.map(([each, words]) => element("option", { selected: each === value }, words)),
  );
  select.onchange = guarded(() => set(options[select.selectedIndex][0]));
  return select;
}

// A value to begin with, when a form is chosen.
function blank(node) {
  const form = resolved(node);
  if (form["x-kind"] === "point") return fromMetres(view.centre);
  if (form.anyOf) return blank(form.anyOf[0]);
  if (form.enum) return form.enum[0];
  if (form.type === "array") return (form.prefixItems ?? Array(form.minItems ?? 1).fill(form.items)).map(blank);
  if (form.type === "object" && !form.properties) return form["x-names"] ? { [namesFor(form)[0] ?? ""]: 1 } : {};
  if (form.type === "object") {
    const keys = form.required?.length ? form.required : Object.keys(form.properties).slice(0, +!!form.title);
    return Object.fromEntries(keys.map((key) => [key, blank(form.properties[key])]));
  }
  if (form["x-names"]) return namesFor(form)[0] ?? "";
  return form.default ?? (typesOf(form).includes("string") ? "" : clamp(1, form.minimum ?? 1, form.maximum ?? 1));
}

// The control of a value, and for one with parts, a block of their controls. `prepare` runs before each change.
function controls(node, path, prepare, isRequired = false) {
  const form = resolved(node),
    value = valueAt(path) ?? undefined;
  const set = (next, keepForm = false) => (prepare(), setAt(path, next), commit(keepForm));
  const typeIn = (next) => (next === undefined && typeof path.at(-1) === "number" ? show() : set(next, true));
  const unset = isRequired
    ? []
    : [[undefined, form.default === undefined ? "default" : `default (${inWords(form.default)})`]];
  const nested = (...parts) => element("div", { className: "nested" }, ...parts);
  const inner = (part, key) => controls(part, [...path, key], prepare, true);
  if (form["x-kind"] && form["x-kind"] !== "point") return [element("small", {}, "Drawn on the plan")];
  if (form.anyOf) {
    const index = value === undefined ? undefined : formIndex(form, value);
    const forms = form.anyOf.map((each, k) => [k, each.title]);
    const pickForm = choice([...unset, ...forms], index, (k) => set(k === undefined ? k : blank(form.anyOf[k])));
    const parts = index >= 0 ? controls(form.anyOf[index], path, prepare, true) : [];
    return [
      pickForm,
      parts[0]?.matches(".nested") ? parts[0] : nested(parts.length > 0 && element("div", { className: "row" }, parts)),
    ];
  }
  if (form.enum || form.type === "boolean") {
    const options = form.enum?.filter((each) => typeof each === "string").map((each) => [each, inWords(each)]) ?? [
      [true, "yes"],
      [false, "no"],
    ];
    return [choice([...unset, ...options], value, set)];
  }
  if (form.type === "array" || form.type === "object") {
    if (value === undefined) return [button("Add", () => set(blank(form)))];
    const removal = isRequired ? [] : [button("Remove", () => set(undefined))];
    if (form.properties)
      return [...removal, nested(fieldsOf(form, path, keysOf(form, value), prepare), unknownFields(form, path))];
    if (form.maxItems === 2)
      return [
        element(
          "div",
          { className: "row" },
          membersOf(form, value).flatMap(([k, part]) => inner(part, k)),
          removal,
        ),
      ];
    const rows = membersOf(form, value).map(([key, part]) => {
      const renameTo = (name) => set(renamed(valueAt(path), key, name ?? key));
      const others = form["x-names"] && namesFor(form).filter((name) => name === key || !Object.hasOwn(value, name));
      const name =
        form.type === "object" &&
        (others
          ? choice(
              others.map((each) => [each, inWords(each)]),
              key,
              renameTo,
            )
          : textInput(key, renameTo));
      const remove = button(
        "×",
        () => (setAt([...path, key], undefined), Object.keys(valueAt(path)).length ? commit() : set(undefined)),
      );
      return element(
        "div",
        { className: "row" },
        name,
        inner(part, key),
        Object.assign(remove, { ariaLabel: "Remove" }),
      );
    });
    const unused = form["x-names"]
      ? namesFor(form).find((name) => !Object.hasOwn(value, name))
      : `new ${rows.length + 1}`;
    const more = () =>
      set(
        form.type === "array"
          ? [...valueAt(path), blank(form.items)]
          : { ...valueAt(path), [unused]: blank(form.additionalProperties || {}) },
      );
    return [nested(rows, unused !== undefined && button("Add", more))];
  }
  if (form["x-names"])
    return [
      choice(
        [...unset, ...namesFor(form).map((name) => [name, name])],
        value === undefined ? value : String(value),
        set,
      ),
    ];
  return [typesOf(form).includes("string") ? textInput(value, typeIn) : numberInput(value, typeIn, form)];
}

function fieldsOf(form, path, keys, prepare = () => {}) {
  const isDrawn = (key) => ["area", "obstacle", "segment"].includes(resolved(form.properties[key])["x-kind"]);
  return keys
    .filter((key) => !isDrawn(key))
    .map((key) => {
      const node = form.properties[key];
      return field(
        inWords(key),
        controls(node, [...path, key], prepare, form.required?.includes(key)),
        node.description,
      );
    });
}

function unknownFields(form, path) {
  const value = valueAt(path);
  const unknown = isMapping(value) ? Object.keys(value).filter((key) => !form.properties[key]) : [];
  return unknown.map((key) =>
    field(
      key,
      button("Remove this unknown key", () => (setAt([...path, key], undefined), commit()), "danger"),
    ),
  );
}
