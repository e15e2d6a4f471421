// The selected item: its columns, who serves it or whom it serves, and the ways to change it.

import { button, byId, element, fill, reporting } from "../dom.js";
import { camera, symbol } from "../map/stage.js";
import { capital, count, length, spell } from "../words.js";
import { isPlaceable, movedTo } from "./placing.js";
import { weightName, wordsFor } from "./verdict.js";

/**
 * @import {Item, Model, Reference} from "../model.js"
 * @import {Plan} from "./plan.js"
 */

/** So many other items under the same click are offered. */
const MOST_NEIGHBOURS = 3;

/**
 * An item's name, and a line or two on it.
 * @param {Plan} plan
 * @param {Reference} reference
 */
export function describe({ model, names }, { side, id }) {
  const item = model.items[side].get(id);
  if (!item) return [id];
  const service = side === model.demands ? model.services.get(id) : undefined;
  const server = service && model.items[model.candidates].get(service.served_by);
  const load = side === model.candidates && model.chosen.get(id);
  return [
    names.of(side, item),
    server
      ? `Served by ${names.of(model.candidates, server)}${distanceOf(model, id)}`
      : standing(model, { side, id }, item),
    side === model.demands && model.isWeighted ? `${capital(weightName(model))}: ${spell(item.weight ?? 1)}` : "",
    load ? loadOf(model, id) : "",
  ].filter(Boolean);
}

/**
 * @param {Model} model
 * @param {Reference} reference
 * @param {Item} item
 */
function standing(model, { side }, item) {
  return `${capital(model.nouns[side === model.demands ? "demand" : "candidate"])}, ${wordsFor(model, model.stateOf(side, item))}`;
}

/**
 * @param {Model} model
 * @param {string} demand
 */
function distanceOf({ services, settings, preferences }, demand) {
  const distance = services.get(demand)?.distance;
  return typeof distance === "number" ? `, ${length(distance, settings, preferences.unit)} away` : "";
}

/**
 * @param {Model} model
 * @param {string} candidate
 */
function loadOf(model, candidate) {
  const { count: assigned = 0, weight = 0 } = model.chosen.get(candidate) ?? {};
  return `Serves ${count(assigned, model.nouns.demand)}${model.isWeighted ? `, ${weightName(model)} ${spell(weight)}` : ""}`;
}

/**
 * @param {Plan} plan
 * @param {Reference[]} selection The selected item, and others at the same place.
 */
export function inspect(plan, [reference, ...neighbours]) {
  const { model, names } = plan;
  const item = reference && model.items[reference.side].get(reference.id);
  const inspector = byId("inspector");
  inspector.hidden = !item;
  if (!item) return fill(inspector);
  const { side, id } = reference;
  // Another writer's change must not wipe out what the user is typing.
  const typing = inspector.dataset.shows === `${side} ${id}` && inspector.querySelector("input:focus");
  inspector.dataset.shows = `${side} ${id}`;

  /** @param {Reference} other @param {Reference[]} [rest] */
  const link = (other, rest = []) => {
    const name = names.of(other.side, model.items[other.side].get(other.id) ?? { id: other.id });
    return button(name, () => plan.select([other, ...rest], { focuses: true }), { className: "link" });
  };
  const service = side === model.demands ? model.services.get(id) : undefined;
  const servers = service?.servers ?? (service ? [service.served_by] : []);
  const others = neighbours.filter((other) => model.items[other.side].has(other.id)).slice(0, MOST_NEIGHBOURS);
  return fill(
    inspector,
    element(
      "header",
      {},
      element("h2", {}, names.of(side, item)),
      button("×", () => plan.select([]), { className: "link", ariaLabel: "Close", name: "close" }),
    ),
    element("p", {}, symbol(model.stateOf(side, item)), standing(model, reference, item)),
    ...servers.map((server, nth) => {
      return element(
        "p",
        {},
        nth ? "Also by " : "Served by ",
        link({ side: model.candidates, id: server }),
        nth ? "" : distanceOf(model, id),
      );
    }),
    side === model.candidates && model.chosen.has(id) && element("p", {}, loadOf(model, id)),
    (typing && typing.closest("form")) || termForm(plan, reference),
    element("div", { className: "row" }, ...actions(plan, reference, item)),
    columnsOf(model, item),
    ...others.map((other) => {
      const noun = model.nouns[other.side === model.demands ? "demand" : "candidate"];
      return element(
        "p",
        { className: "quiet" },
        `Also here: ${noun} `,
        link(other, [reference, ...neighbours.filter((it) => it !== other)]),
      );
    }),
  );
}

/**
 * @param {Model} model
 * @param {Item} item
 */
function columnsOf({ settings, preferences }, item) {
  /** @type {Record<string, string>} */
  const labels = settings.space === "lonlat" ? { x: "longitude", y: "latitude" } : {};
  const own = Object.entries(item)
    .filter(
      ([field, value]) => !["properties", "geometry", "cost", "pinned", "weight"].includes(field) && value !== null,
    )
    .map(([field, value]) => [
      labels[field] ?? field,
      field === "radius" ? length(value, settings, preferences.unit) : value,
    ]);
  return element(
    "dl",
    {},
    ...[...Object.entries(item.properties ?? {}), ...own].flatMap(([name, value]) => {
      return [element("dt", {}, name), element("dd", {}, `${value ?? ""}`)];
    }),
  );
}

/**
 * The field for a candidate's cost, or a demand's weight.
 * @param {Plan} plan
 * @param {Reference} reference
 */
function termForm({ model, names, edits }, reference) {
  const { side, id } = reference;
  const field = side === model.demands ? "weight" : "cost";
  if (!model.hasTerms || (model.isAnywhere && field === "cost")) return undefined;
  const current = () => model.items[side].get(id) ?? { id };
  const label = field === "cost" ? "cost" : weightName(model);
  const input = element("input", {
    type: "number",
    name: field,
    step: "any",
    min: "0",
    required: true,
    value: `${current()[field] ?? 1}`,
  });
  const form = element(
    "form",
    { className: "inline" },
    element("label", { className: "inline" }, capital(label), input),
    element("button", { name: "set" }, "Set"),
  );
  form.onsubmit = reporting((/** @type {Event} */ event) => {
    event.preventDefault();
    const what = `Set the ${label} of ${names.of(side, current())} to ${spell(input.valueAsNumber)}`;
    form.querySelector("button")?.focus();
    return edits.write(what, reference, { ...current(), [field]: input.valueAsNumber });
  });
  return form;
}

/**
 * @param {Plan} plan
 * @param {Reference} reference
 * @param {Item} item
 */
function actions(plan, reference, item) {
  const { model, edits, scene } = plan;
  const [name, isCandidate] = [plan.names.of(reference.side, item), reference.side === model.candidates];
  const current = () => model.items[reference.side].get(item.id) ?? item;
  // A site that the server placed becomes the user's by being pinned, and keeps what it was called.
  const isPlaced = model.isAnywhere && isCandidate && !item.pinned;
  const adoption = isPlaced
    ? { pinned: true, properties: { [plan.names.column(reference.side) || "name"]: name } }
    : {};
  const pin = () =>
    edits.write(`${item.pinned ? "Unpinned" : "Pinned"} ${name}`, reference, {
      ...current(),
      pinned: !item.pinned,
      ...adoption,
    });
  const move = () =>
    plan.aim(`Click where ${name} should go`, (pixel) => {
      return edits.write(`Moved ${name}`, reference, { ...movedTo(scene, camera, current(), pixel), ...adoption });
    });
  const canPin = isCandidate && model.hasTerms && (isPlaced || !model.isAnywhere);
  return [
    canPin && button(item.pinned ? "Unpin" : "Pin", pin, { name: "pin", title: "A pinned one is always chosen" }),
    isPlaceable(scene, reference.side) && button(isPlaced ? "Move and pin" : "Move", move, { name: "move" }),
    !isPlaced &&
      button("Delete", () => edits.write(`Deleted ${name}`, reference), { name: "delete", className: "danger" }),
  ];
}
