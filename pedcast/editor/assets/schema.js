// Reads the scene's JSON Schema, which is all that this page knows of keys and their forms.

let schema;

const isMapping = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
const resolved = (node) =>
  node.$ref ? { ...schema.$defs[node.$ref.split("/").pop()], ...node, $ref: undefined } : node;
const typesOf = (node) => [node.type ?? []].flat().map((type) => (type === "integer" ? "number" : type));

function fits(node, value) {
  node = resolved(node);
  if (node.anyOf) return node.anyOf.some((form) => fits(form, value));
  if (node.enum) return node.enum.includes(value);
  return typesOf(node).includes(Array.isArray(value) ? "array" : typeof value);
}

// Which of a value's several forms it is written in: of those of its type, the one that knows most of its keys.
function formIndex(node, value) {
  const known = (form) =>
    isMapping(value) ? Object.keys(value).filter((key) => resolved(form).properties?.[key]).length : 0;
  const scores = node.anyOf.map((form) => (fits(form, value) ? known(form) : -1));
  return Math.max(...scores) < 0 ? -1 : scores.indexOf(Math.max(...scores));
}

function formOf(node, value) {
  node = resolved(node);
  return node.anyOf && !node["x-kind"] ? formOf(node.anyOf[formIndex(node, value)] ?? {}, value) : node;
}

// Of a value's forms, the one with keys, even if the value is written in a short form. A shape has none.
function sectionOf(node) {
  node = resolved(node);
  if (node["x-kind"]) return undefined;
  return node.properties ? node : node.anyOf?.map(sectionOf).find(Boolean);
}

// The key, schema and value of each member of a list or a mapping.
function membersOf(form, value) {
  if (Array.isArray(value)) return value.map((part, k) => [k, form.prefixItems?.[k] ?? form.items ?? {}, part]);
  if (!isMapping(value)) return [];
  return Object.entries(value).map(([key, part]) => [
    key,
    form.properties?.[key] ?? (form.additionalProperties || {}),
    part,
  ]);
}

// The keys of a section, less those that its other values rule out.
function keysOf(form, value) {
  const applies = (rule) => Object.entries(rule.if.properties).every(([key, test]) => value?.[key] === test.const);
  const allowed = form.allOf?.find(applies)?.then.propertyNames.enum;
  return Object.keys(form.properties).filter((key) => !allowed || allowed.includes(key) || value[key] != null);
}

// Calls `visit(form, value, path, floor)` on a value and on all within it, and stops at shapes.
function walk(node, value, path, floor, visit) {
  if (value == null) return;
  const form = formOf(node, value);
  visit(form, value, path, floor);
  if (form["x-kind"]) return;
  for (const [key, inner, part] of membersOf(form, value))
    walk(inner, part, [...path, key], value.floor ?? floor, visit);
}
