// The map: four canvases, one over the other, for the ground, streets, items and highlights.
//
// While the view moves, a ground and items that were slow to draw are shifted and scaled by the
// browser instead, and drawn afresh once the view rests.

import { all, byId, element, fill, report, reporting } from "../dom.js";
import { Camera } from "./camera.js";
import { listen } from "./gestures.js";
import { loadWorld, paintGrid, paintWorld, scaleBar, sharpness } from "./ground.js";
import { paintMark } from "./marks.js";
import { highlight, paintItems } from "./paint.js";
import { palette, readPalette } from "./palette.js";
import { Streets } from "./streets.js";

/**
 * @import {Reference} from "../model.js"
 * @import {Names} from "../names.js"
 * @import {Scene, State} from "./scene.js"
 * @typedef {object} Subject What is shown, and who hears of clicks on it.
 * @property {Scene} scene
 * @property {Names} names
 * @property {(reference: Reference) => string[]} describe The lines of an item's tip.
 * @property {(left: number, top: number) => unknown} click
 */

/** A frame that took longer than this, from one to the next, is not drawn again while the view moves. */
const QUICK_MILLISECONDS = 30;
const REST_MILLISECONDS = 150;
const FLASH_MILLISECONDS = 1200;
const MOST_FLASHES = 60;

export const camera = new Camera();
const surface = byId("canvas", HTMLCanvasElement);
const [ground, tiles, items] = ["ground", "tiles", "items"].map((id) => byId(id, HTMLCanvasElement));
const streets = new Streets(() => schedule());

/** @type {Subject | undefined} */
let subject;
/** @type {{reference: Reference, linked: string[]} | undefined} */
let selected;
/** @type {Reference | undefined} */
let pointedAt;
/** The candidates that have just been chosen, and when. */
let flash = { references: /** @type {Reference[]} */ ([]), at: 0 };
/** The view that the ground and the items show, when it was drawn, and how long that took; NaN until the next frame. */
let drawn = { view: new Camera(), at: 0, took: 0 };
let stale = { ground: true, items: true };
/** When the user last moved the view; 0 while it is as `fit` left it. */
let movedAt = 0;
let frame = 0;

/** @param {Subject} [next] */
export function show(next) {
  [subject, selected, pointedAt] = [next, undefined, undefined];
  if (!next) return;
  movedAt = 0;
  resize();
  if (next.scene.kind === "globe") loadWorld().then(repaint, report);
}

export function fit() {
  subject?.scene.fit(camera);
  movedAt = 0;
  repaint();
}

/** @param {Reference[]} [added] Candidates to draw the eye to. */
export function redraw(added = []) {
  if (added.length > 0 && added.length <= MOST_FLASHES) flash = { references: added, at: performance.now() };
  stale.items = true;
  schedule();
}

/**
 * @param {Reference} [reference]
 * @param {string[]} [linked] The demands whose links are shown with it.
 */
export function select(reference, linked = []) {
  selected = reference && { reference, linked };
  schedule();
}

/**
 * Moves the view to an item.
 * @param {Reference} reference
 */
export function reveal({ side, id }) {
  const item = subject?.scene.model.items[side].get(id);
  const [x, y] = (item && subject?.scene.anchor(side, item)) ?? [NaN, NaN];
  if (Number.isNaN(x)) return;
  camera.pan(camera.width / 2 - camera.left(x), camera.height / 2 - camera.top(y));
  moved();
}

function repaint() {
  stale = { ground: true, items: true };
  drawn.took = 0;
  schedule();
}

function moved() {
  movedAt = performance.now();
  stale = { ground: true, items: true };
  point();
}

function schedule() {
  frame ||= requestAnimationFrame(render);
}

/** @param {HTMLCanvasElement} canvas */
function cleared(canvas) {
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, canvas.width, canvas.height);
  return context;
}

function render() {
  frame = 0;
  if (!subject) return;
  const [{ scene, names }, now] = [subject, performance.now()];
  if (Number.isNaN(drawn.took)) drawn.took = Math.min(1000, now - drawn.at);
  const isAtRest = now - movedAt > REST_MILLISECONDS;
  if (stale.items && (drawn.took < QUICK_MILLISECONDS || (isAtRest && now - drawn.at > 2 * drawn.took))) {
    if (stale.ground) paintGround(cleared(ground), scene);
    paintItems(cleared(items), camera, scene, names);
    drawn = { view: Object.assign(new Camera(), camera), at: now, took: NaN };
    stale = { ground: false, items: false };
  }
  const { x, y } = drawn.view.at(0, 0);
  const scale = `scale(${camera.across / drawn.view.across}, ${camera.up / drawn.view.up})`;
  ground.style.transform = items.style.transform = stale.ground
    ? `translate(${camera.left(x)}px, ${camera.top(y)}px) ${scale}`
    : "";

  tiles.hidden = scene.kind !== "globe" || !streets.isOn;
  if (!tiles.hidden) streets.paint(cleared(tiles), camera, isAtRest);
  const isFlashing = paintHighlights(cleared(surface), scene, now);
  showScaleAndCredit(scene);
  if (isFlashing || stale.items || !isAtRest || Number.isNaN(drawn.took)) schedule();
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Scene} scene
 */
function paintGround(context, { kind, model }) {
  if (kind === "globe") paintWorld(context, camera);
  else if (kind !== "clusters") paintGrid(context, camera, model.settings.space === "time");
}

/**
 * Returns whether any is still fading.
 * @param {CanvasRenderingContext2D} context
 * @param {Scene} scene
 * @param {number} now
 */
function paintHighlights(context, scene, now) {
  const left = 1 - (now - flash.at) / FLASH_MILLISECONDS;
  const colour =
    palette.focus +
    Math.round(255 * Math.min(1, left))
      .toString(16)
      .padStart(2, "0");
  for (const reference of left > 0 ? flash.references : []) highlight(context, camera, scene, reference, colour);
  if (pointedAt) highlight(context, camera, scene, pointedAt, palette.quiet);
  if (selected) highlight(context, camera, scene, selected.reference, palette.focus, selected.linked);
  return left > 0 && flash.references.length > 0;
}

/** @param {Scene} scene */
function showScaleAndCredit({ kind, model }) {
  const { source } = streets;
  byId("scale").hidden = kind !== "globe";
  Object.assign(byId("streets"), { hidden: kind !== "globe" || !source, ariaPressed: `${streets.isOn}` });
  let credit = kind === "clusters" ? "Not a map: these items have no coordinates" : "";
  if (kind === "globe") {
    const { label, pixels } = scaleBar(camera, model.preferences.unit);
    byId("scale").textContent = label;
    byId("scale").style.width = `${pixels}px`;
    credit = sharpness(camera) > 0 ? "Outlines: Natural Earth" : "Too close for the built-in outlines";
    if (source && streets.isOn) credit = streets.hasFailed ? `No streets from ${source.host}` : source.credit;
  }
  if (byId("credit").textContent === credit) return;
  const href = credit === source?.credit && source.credit_url;
  fill(byId("credit"), href ? element("a", { href, target: "_blank", rel: "noreferrer" }, credit) : credit);
}

function resize() {
  if (!subject || surface.clientWidth === 0) return;
  const height = surface.clientHeight || 1;
  if (camera.isSideways) camera.up *= height / camera.height;
  [camera.width, camera.height] = [surface.clientWidth, height];
  for (const canvas of [ground, tiles, items, surface]) {
    canvas.width = Math.max(1, camera.width * devicePixelRatio);
    canvas.height = Math.max(1, camera.height * devicePixelRatio);
  }
  if (movedAt === 0) fit();
  else repaint();
}

/**
 * Describes the item at a pixel, or with no pixel, stops describing.
 * @param {[number, number]} [pixel]
 */
function point(pixel) {
  pointedAt = pixel && subject?.scene.pick(camera, ...pixel)[0];
  const tip = byId("tip");
  tip.hidden = !pointedAt;
  schedule();
  if (!pointedAt || !subject || !pixel) return;
  const [name, ...lines] = subject.describe(pointedAt);
  fill(tip, element("strong", {}, name), ...lines.map((line) => element("div", {}, line)));
  tip.style.left = `${Math.max(0, Math.min(pixel[0] + 14, camera.width - tip.offsetWidth - 6))}px`;
  tip.style.top = `${Math.min(pixel[1] + 14, camera.height - tip.offsetHeight - 6)}px`;
}

/**
 * A small picture of a state's mark, for legends and tables.
 * @param {State} state
 */
export function symbol(state) {
  const canvas = element("canvas", {
    className: "symbol",
    width: 16 * devicePixelRatio,
    height: 16 * devicePixelRatio,
  });
  canvas.dataset.state = state;
  paintSymbol(canvas);
  return canvas;
}

/** @param {HTMLElement} canvas */
function paintSymbol(canvas) {
  const state = /** @type {State} */ (canvas.dataset.state);
  paintMark(
    cleared(/** @type {HTMLCanvasElement} */ (canvas)),
    state,
    8,
    8,
    state === "chosen" || state === "pinned" ? 6 : 4.2,
  );
}

/** @param {number} factor */
function zoom(factor) {
  camera.zoom(factor);
  moved();
}

readPalette();
matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
  readPalette();
  all(".symbol").forEach(paintSymbol);
  repaint();
});
listen(surface, camera, {
  moved,
  point,
  fit,
  click: reporting((left, top) => {
    point();
    return subject?.click(left, top);
  }),
});
byId("fit").onclick = fit;
byId("zoom-in").onclick = () => zoom(1.6);
byId("zoom-out").onclick = () => zoom(1 / 1.6);
byId("streets").onclick = reporting(() => streets.toggle().then(schedule));
streets.configure().then(schedule, report);
new ResizeObserver(resize).observe(surface);
