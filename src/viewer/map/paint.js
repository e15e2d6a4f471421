// Draws an instance: outlines first, then links, marks and names.

import { overlap } from "./camera.js";
import { trace } from "./figure.js";
import { paintLabels } from "./labels.js";
import { paintMarks } from "./marks.js";
import { palette } from "./palette.js";

/**
 * @import {Item, Reference} from "../model.js"
 * @import {Names} from "../names.js"
 * @import {Camera} from "./camera.js"
 * @import {Scene, State} from "./scene.js"
 */

/** More outlines or links than this in sight would hide each other, so an even sample is drawn. */
const MANY_LINES = 5000;

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {Names} names
 */
export function paintItems(context, camera, scene, names) {
  const { model, layers, kind } = scene;
  const [demands, candidates] = [layers[model.demands], layers[model.candidates]];
  const isLine = kind === "line";
  /** @param {State[]} states @param {string} colour @param {number} fill @param {number} stroke */
  const outline = (states, colour, fill, stroke) => {
    const ranges = states.flatMap((state) => layers.ranges.groups[state] ?? []).map((at) => layers.ranges.items[at]);
    paintOutlines(context, camera, scene, ranges, { colour, fill, stroke });
  };
  if (!scene.hasFigures) {
    paintLinks(context, camera, scene, [...model.services.keys()], palette.reach, 0.45);
  } else if (model.candidates === "ranges") {
    if (isLine) outline(["idle"], palette.idle, 0.35, 0);
    outline(["chosen", "pinned"], palette.reach, isLine ? 0.75 : 0.11, 0.75);
  } else {
    outline(["served"], palette.served, isLine ? 0.4 : 0.04, isLine ? 0 : 0.4);
    outline(["unserved"], palette.unserved, 0, 0.8);
    outline(["unreachable"], palette.unreachable, 0.15, 0.9);
  }
  if (isLine && model.candidates === "points") paintRules(context, camera, scene);

  const hasMarks = { points: true, ranges: !isLine };
  if (hasMarks[model.candidates]) paintMarks(context, camera, candidates, ["idle"]);
  paintMarks(
    context,
    camera,
    demands,
    hasMarks[model.demands] ? ["served", "unserved", "unreachable"] : ["unreachable"],
  );
  paintMarks(context, camera, candidates, ["chosen", "pinned"]);
  paintLabels(context, camera, scene, names);
}

/**
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {Item[]} ranges
 * @param {{colour: string, fill: number, stroke: number, width?: number}} style With two opacities.
 */
function paintOutlines(context, camera, scene, ranges, { colour, fill, stroke, width = 1 }) {
  const sight = camera.sight();
  const shown = [];
  for (const range of ranges) {
    const figure = scene.figure(range);
    const [west, , east] = figure.box;
    // A figure that reaches over the map's edge comes back at the other.
    const other =
      scene.kind !== "globe" ? 0 : west < scene.meridian - 180 ? 360 : east > scene.meridian + 180 ? -360 : 0;
    if (width === 1 && (east - west) * camera.across < 3 && scene.kind !== "line") continue;
    if (overlap(figure.box, sight)) shown.push({ figure, shift: 0 });
    if (other && overlap(figure.box, sight, other)) shown.push({ figure, shift: other });
  }
  // Quadrants overlap nearly everywhere, so many of them would add up to a solid colour.
  const opacity = scene.model.settings.shape === "quadrant" ? Math.min(fill, 0.35 / shown.length) : fill;
  context.fillStyle = context.strokeStyle = colour;
  context.lineWidth = width;
  for (let nth = 0; nth < shown.length; nth += Math.max(1, shown.length / MANY_LINES)) {
    const { figure, shift } = shown[Math.floor(nth)];
    trace(context, camera, figure, shift);
    context.globalAlpha = opacity;
    if (opacity > 0.004) context.fill("evenodd");
    context.globalAlpha = shown.length > 500 ? stroke / 2 : stroke;
    if (stroke) context.stroke();
  }
  context.globalAlpha = 1;
}

/**
 * Joins demands to the candidates that serve them.
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {string[]} demands
 * @param {string} colour
 * @param {number} opacity
 */
function paintLinks(context, camera, scene, demands, colour, opacity) {
  const { model } = scene;
  context.strokeStyle = colour;
  context.lineWidth = demands.length < 5 ? 2 : 1;
  context.globalAlpha = demands.length > 1000 ? opacity / 2 : opacity;
  for (let nth = 0; nth < demands.length; nth += Math.max(1, demands.length / MANY_LINES)) {
    const id = demands[Math.floor(nth)];
    const [demand, service] = [model.items[model.demands].get(id), model.services.get(id)];
    for (const server of service?.servers ?? [service?.served_by ?? ""]) {
      const candidate = model.items[model.candidates].get(server);
      if (!demand || !candidate) continue;
      context.beginPath();
      for (const [x, y] of [scene.anchor(model.demands, demand), scene.anchor(model.candidates, candidate)]) {
        context.lineTo(camera.left(x), camera.top(y));
      }
      context.stroke();
    }
  }
  context.globalAlpha = 1;
}

/**
 * On a line, shows which intervals each chosen point hits.
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Scene} scene
 */
function paintRules(context, camera, { layers: { points } }) {
  const chosen = [...(points.groups.chosen ?? []), ...(points.groups.pinned ?? [])];
  context.fillStyle = palette.chosen;
  context.globalAlpha = Math.min(0.8, 60 / chosen.length);
  for (const at of chosen) context.fillRect(camera.left(points.x[at]) - 0.5, 0, 1, camera.top(0));
  context.globalAlpha = 1;
}

/**
 * Rings an item and outlines its range.
 * @param {CanvasRenderingContext2D} context
 * @param {Camera} camera
 * @param {Scene} scene
 * @param {Reference} reference
 * @param {string} colour
 * @param {string[]} [linked] Demands whose links are drawn with it.
 */
export function highlight(context, camera, scene, { side, id }, colour, linked = []) {
  const item = scene.model.items[side].get(id);
  if (!item) return;
  if (scene.kind !== "line") paintLinks(context, camera, scene, linked, colour, 0.6);
  if (side === "ranges" && scene.hasFigures) {
    paintOutlines(context, camera, scene, [item], { colour, fill: 0.06, stroke: 1, width: 2 });
  }
  const [x, y] = scene.anchor(side, item);
  context.beginPath();
  context.arc(camera.left(x), camera.top(y), 11, 0, 2 * Math.PI);
  context.strokeStyle = colour;
  context.lineWidth = 2;
  context.stroke();
}
