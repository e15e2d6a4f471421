// Ties the page together. The open instance is the one named after the # of the address.

import { Problem, call, request, upload } from "./api.js";
import { all, ask, byId, element, notify, report, spell } from "./dom.js";
import { EXAMPLES } from "./examples.js";
import { addFile, asFile, build, coverFile, listenForFiles } from "./files.js";
import { Model } from "./model.js";
import * as panel from "./panel.js";
import * as stage from "./stage.js";

/** @import {Settings, Side} from "./api.js" */

const OPTIMIZE_SECONDS = 5;

/** @type {Model | undefined} */
let model;
/** Counts the attempts to open an instance, so that a slow one cannot overtake a later one. */
let openings = 0;

/**
 * A handler whose failure the user hears of.
 * @template {unknown[]} Arguments
 * @param {(...given: Arguments) => Promise<unknown>} handle
 */
const reporting = (handle) => (/** @type {Arguments} */ ...given) => void handle(...given).catch(report);

/** @param {string} name Empty for the welcome page. */
async function open(name) {
  const opening = ++openings;
  if (location.hash.slice(1) !== name) history.pushState(null, "", `#${name}`);
  notify(name && `Opening ${name}…`, { progress: NaN });
  panel.list((await call("GET", "")).items, name);
  const next = name ? new Model(await call("GET", encodeURIComponent(name))) : undefined;
  await next?.open();
  if (opening !== openings) return next?.close();
  model?.close();
  model = next;
  panel.describe(model);
  stage.show(model);
  notify();
  if (!next) return;
  let count = next.items.points.size + next.items.ranges.size;
  next.onChange = (error) => {
    if (error) report(error);
    panel.update(next);
    const before = count;
    count = next.items.points.size + next.items.ranges.size;
    // A file has come into an instance that was all but empty.
    if (count > 2 * before + 2) stage.fit();
    else stage.redraw();
  };
}

/**
 * @param {File} file
 * @param {Side | "new"} target
 * @param {string} [query]
 */
async function take(file, target, query = "") {
  try {
    if (target !== "new" && model) return notify(await addFile(model.name, target, file, query));
    const { name, message } = await coverFile(file, query);
    await open(name);
    notify(message);
  } catch (error) {
    const remedies = { invalid_item: ["Skip bad rows", "skip_invalid=true"], duplicate_id: ["Use fresh ids", "id="] };
    const found = Object.entries(remedies).find(([code]) => error instanceof Problem && error.code === code);
    if (!found || !(error instanceof Problem) || query.includes(found[1][1])) throw error;
    const [label, parameter] = found[1];
    notify(error.message, { failed: true, remedy: { label, run: reporting(() => take(file, target, `${query}&${parameter}`)) } });
  }
}

/**
 * @param {string} wish
 * @param {Settings} settings
 * @param {Record<Side, () => Promise<Blob> | Blob>} files
 */
async function start(wish, settings, files) {
  notify("Solving…", { progress: NaN });
  // Candidates first, as the engine `local` needs.
  const sides = /** @type {Side[]} */ (settings.problem === "hitting" ? ["points", "ranges"] : ["ranges", "points"]);
  await open(await build(wish, settings, async (name) => {
    for (const side of sides) await upload(`${name}/${side}`, await files[side]());
  }));
}

async function optimize() {
  if (!model) return;
  const [button, { name, summary: before }, began] = [byId("optimize", HTMLButtonElement), model, performance.now()];
  const ticking = setInterval(() => notify("Searching…", { progress: (performance.now() - began) / 1000 / OPTIMIZE_SECONDS }), 100);
  button.disabled = true;
  try {
    const { cost, lower_bound: bound } = await call("POST", `${name}/optimize`, { seconds: OPTIMIZE_SECONDS });
    const change = cost < before.cost ? `Down from ${spell(before.cost)} to ${spell(cost)}` : `Still ${spell(cost)}`;
    notify(`${change}; no solution can be below ${spell(bound)}.`);
  } finally {
    clearInterval(ticking);
    button.disabled = false;
  }
}

async function download() {
  const menu = byId("download", HTMLSelectElement);
  const path = menu.value;
  menu.value = "";
  if (!model || !path) return;
  const { name } = model;
  const href = URL.createObjectURL(await (await request(`${name}/${path}`)).blob());
  element("a", { href, download: `${name}-${path.replace("?format=", ".").replace("snapshot", "snapshot.ndjson")}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {Event} event */
async function tryAnotherSize(event) {
  event.preventDefault();
  const extent = model && panel.extentOf(model.settings);
  if (!model || !extent) return;
  const [{ name, settings, items }, size] = [model, byId("extent", HTMLInputElement).valueAsNumber];
  // A disk that has a radius of its own keeps it.
  const ranges = [...items.ranges.values()].map((it) => ({ ...it, radius: it.radius === settings.radius ? undefined : it.radius }));
  await start(`${name.replace(/-at-[\d.]+(-\d+)?$/, "")}-at-${size}`, { ...settings, [extent.field]: size * extent.unit }, {
    points: () => asFile([...items.points.values()]),
    ranges: () => asFile(ranges),
  });
}

/** Shows the fields of the dialog that apply to its kind of ranges, and returns that kind. */
function chosenKind() {
  const [shape, space] = /** @type {HTMLSelectElement} */ (all("#create [name=kind]")[0]).value.split(" ");
  all("#create [data-for]").forEach((field) => (field.hidden = !field.dataset.for?.includes(shape)));
  byId("create-extent").textContent = panel.extentOf({ shape, space })?.label ?? "";
  return { shape, space };
}

async function createEmpty() {
  const values = await ask("create");
  if (!values) return;
  /** @type {Settings} */
  const settings = { ...chosenKind(), problem: values.problem };
  const extent = panel.extentOf(settings);
  if (extent && values.extent) settings[extent.field] = Number(values.extent) * extent.unit;
  if (settings.shape === "quadrant") settings.opens = values.opens;
  if (!["disk", "rectangle"].includes(settings.shape)) settings.engine = values.engine;
  await call("PUT", values.name, settings);
  await open(values.name);
  notify("Drop a file here, or add points and ranges with the tools above.");
}

async function deleteOpenInstance() {
  if (!model || !confirm(`Delete ${model.name}, with all its points and ranges?`)) return;
  await call("DELETE", model.name);
  await open("");
}

byId("examples").append(...EXAMPLES.map((example) => element(
  "button",
  { onclick: reporting(() => start(example.name, example.settings, example)) },
  element("strong", {}, example.title),
  element("span", { className: "quiet" }, example.about),
  element("small", {}, example.credit),
)));
byId("optimize").onclick = reporting(optimize);
byId("download").onchange = reporting(download);
byId("resize").onsubmit = reporting(tryAnotherSize);
byId("new").onclick = reporting(createEmpty);
byId("delete").onclick = reporting(deleteOpenInstance);
byId("dismiss").onclick = () => notify();
byId("create").onchange = chosenKind;
chosenKind();
listenForFiles(() => Boolean(model), reporting(take));
const openFromAddress = reporting(() => open(location.hash.slice(1)));
addEventListener("hashchange", () => openFromAddress());
openFromAddress();
