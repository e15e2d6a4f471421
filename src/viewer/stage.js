// The canvas: panning, zooming, pointing and clicking.
//
// Items are drawn to a picture of their own. While the view moves, a picture that was slow to draw
// is shifted and scaled instead, and drawn afresh once the view rests.

import { Camera } from "./camera.js";
import { all, byId, report, spell } from "./dom.js";
import { highlight, paintFlashes, paintGrid, paintItems } from "./paint.js";
import { Shapes } from "./shapes.js";

/**
 * @import {Side} from "./api.js"
 * @import {Item, Model} from "./model.js"
 */

const QUICK_MILLISECONDS = 10;
const REST_MILLISECONDS = 140;

const canvas = byId("canvas", HTMLCanvasElement);
const picture = document.createElement("canvas");
const camera = new Camera();
/** @type {Shapes | undefined} */
let shapes;
/** @type {{side: Side, item: Item} | undefined} */
let pointedAt;
/** The view that the picture shows, how long it took, and when it was drawn. */
let drawn = { view: new Camera(), took: 0, at: 0 };
let isStale = true;
let movedAt = 0;
let frame = 0;

/** @param {Model} [model] */
export function show(model) {
  for (const id of ["canvas", "tools", "legend"]) byId(id).hidden = !model;
  shapes = model && new Shapes(model, camera);
  point();
  resize();
  fit();
}

export function fit() {
  shapes?.fit();
  drawn.took = 0;
  redraw();
}

export function redraw() {
  isStale = true;
  schedule();
}

function schedule() {
  frame ||= requestAnimationFrame(render);
}

/** @param {HTMLCanvasElement} target */
function cleared(target) {
  const context = /** @type {CanvasRenderingContext2D} */ (target.getContext("2d"));
  context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  context.clearRect(0, 0, camera.width, camera.height);
  return context;
}

function render() {
  frame = 0;
  if (!shapes) return;
  const now = performance.now();
  const isAtRest = now - movedAt > REST_MILLISECONDS && now - drawn.at > 2 * drawn.took;
  const drawsAfresh = isStale && (drawn.took < QUICK_MILLISECONDS || isAtRest);
  if (drawsAfresh) paintItems(cleared(picture), shapes);
  const view = drawsAfresh ? Object.assign(new Camera(), camera) : drawn.view;
  const [from, to] = [view.at(0, 0), view.at(view.width, view.height)];
  const [top, bottom] = shapes.onLine ? [0, view.height] : [camera.top(from.y), camera.top(to.y)];
  const context = cleared(canvas);
  paintGrid(context, shapes);
  context.drawImage(picture, camera.left(from.x), top, camera.left(to.x) - camera.left(from.x), bottom - top);
  if (drawsAfresh) [drawn, isStale] = [{ view, took: performance.now() - now, at: performance.now() }, false];
  if (pointedAt) highlight(context, shapes, pointedAt.side, pointedAt.item);
  if (paintFlashes(context, shapes) || isStale) schedule();
}

function resize() {
  if (canvas.hidden) return;
  [camera.width, camera.height] = [canvas.clientWidth || 1, canvas.clientHeight || 1];
  for (const target of [canvas, picture]) {
    target.width = Math.max(1, camera.width * devicePixelRatio);
    target.height = Math.max(1, camera.height * devicePixelRatio);
  }
  redraw();
}

function moved() {
  movedAt = performance.now();
  point();
  redraw();
}

/**
 * Describes the item at a pixel, or with no pixel, stops describing.
 * @param {number} [left]
 * @param {number} [top]
 */
function point(left, top = 0) {
  pointedAt = left === undefined ? undefined : shapes?.pick(left, top);
  const tip = byId("tip");
  tip.hidden = !pointedAt;
  schedule();
  if (!pointedAt || !shapes || left === undefined) return;
  const [{ side, item: { id, ...fields } }, { model }] = [pointedAt, shapes];
  const marked = side === model.candidates ? model.chosen.has(id) && "chosen" : model.uncovered.has(id) && "uncovered";
  /** @param {unknown} value */
  const spelled = (value) => {
    if (typeof value !== "number") return value;
    return model.settings.space === "time" ? new Date(value).toISOString() : spell(value);
  };
  const lines = Object.entries(fields).filter(([, value]) => value !== false).map(([name, value]) => `${name}  ${spelled(value)}`);
  tip.textContent = [`${side.slice(0, -1)} ${id}${marked ? `, ${marked}` : ""}`, ...lines].join("\n");
  tip.style.left = `${Math.min(left + 14, camera.width - tip.offsetWidth - 6)}px`;
  tip.style.top = `${Math.min(top + 14, camera.height - tip.offsetHeight - 6)}px`;
}

/**
 * @param {number} left
 * @param {number} top
 */
async function click(left, top) {
  const { tool } = canvas.dataset;
  if (!shapes) return;
  point(left, top);
  if (tool === "points" || tool === "ranges") {
    const id = `${tool.slice(0, -1)}-${crypto.getRandomValues(new Uint32Array(1))[0].toString(36)}`;
    await shapes.model.write(tool, id, shapes.made(tool, left, top));
  } else if (tool === "delete" && pointedAt) {
    await shapes.model.write(pointedAt.side, pointedAt.item.id);
  } else return;
  point();
}

/** @type {Map<number, [number, number]>} Where each finger or button that is down was last seen. */
const pressed = new Map();
let travelled = 0;
let pointing = 0;

canvas.addEventListener("pointerdown", ({ pointerId, offsetX, offsetY, button }) => {
  if (button !== 0) return;
  canvas.setPointerCapture(pointerId);
  travelled = pressed.size ? Infinity : 0;
  pressed.set(pointerId, [offsetX, offsetY]);
});
canvas.addEventListener("pointermove", ({ pointerId, offsetX: left, offsetY: top }) => {
  const last = pressed.get(pointerId);
  clearTimeout(pointing);
  if (!last) {
    // Finding the item looks at all of them, so it waits for the pointer to pause.
    pointing = setTimeout(() => point(left, top), 40);
    return;
  }
  const other = [...pressed].find(([id]) => id !== pointerId)?.[1];
  if (other) {
    const factor = Math.hypot(left - other[0], top - other[1]) / Math.hypot(last[0] - other[0], last[1] - other[1]);
    if (factor > 0 && Number.isFinite(factor)) camera.zoom(factor, ...other);
  } else camera.pan(left - last[0], top - last[1]);
  travelled += Math.hypot(left - last[0], top - last[1]);
  pressed.set(pointerId, [left, top]);
  moved();
});
canvas.addEventListener("pointerup", ({ pointerId, offsetX, offsetY }) => {
  if (pressed.delete(pointerId) && travelled < 5) click(offsetX, offsetY).catch(report);
});
canvas.addEventListener("pointercancel", ({ pointerId }) => pressed.delete(pointerId));
canvas.addEventListener("pointerleave", () => {
  clearTimeout(pointing);
  point();
});
canvas.addEventListener("wheel", (event) => {
  event.preventDefault();
  const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? event.deltaY : event.deltaY * 30;
  camera.zoom(Math.exp(-pixels / (event.ctrlKey ? 100 : 400)), event.offsetX, event.offsetY);
  moved();
}, { passive: false });

const toolButtons = all("#tools [data-tool]");
for (const button of toolButtons) {
  button.onclick = () => {
    canvas.dataset.tool = button.dataset.tool;
    toolButtons.forEach((other) => (other.ariaPressed = `${other === button}`));
  };
}
canvas.dataset.tool = "look";
byId("fit").onclick = fit;
new ResizeObserver(resize).observe(canvas);
