// Places for items that have none of their own in the plane: intervals get lanes, and the items of
// a table without coordinates gather around the candidate that serves them.

/**
 * @import {Item, Model} from "../model.js"
 * @import {Position} from "./globe.js"
 */

const MOST_LANES = 140;
/** Steps of this angle spread the seeds of a sunflower evenly. */
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

/** @param {number | string} value A number, or a time. */
export const along = (value) => (typeof value === "string" ? Date.parse(value) : value);

/**
 * Puts each interval in the lowest lane that is free, or once there are too many, shares lanes.
 * @param {Item[]} intervals
 */
export function lanesOf(intervals) {
  const spans = intervals.map(({ id, lo, hi }) => ({ id, lo: along(lo), hi: along(hi) })).sort((a, b) => a.lo - b.lo);
  /** @type {number[]} */
  const ends = [];
  const lanes = new Map(
    spans.map(({ id, lo, hi }, nth) => {
      const free = ends.findIndex((end) => end < lo);
      const lane = free >= 0 ? free : ends.length < MOST_LANES ? ends.length : nth % MOST_LANES;
      ends[lane] = Math.max(ends[lane] ?? hi, hi);
      return [id, lane];
    }),
  );
  return { lanes, count: ends.length };
}

/**
 * A cluster for each chosen candidate, one for the demands that are left out, and one for the
 * candidates that are not chosen, in rows.
 * @param {Model} model
 */
export function clustersOf(model) {
  /** @type {{demands: Map<string, Position>, candidates: Map<string, Position>}} */
  const places = { demands: new Map(), candidates: new Map() };
  /** @type {Map<string | undefined, string[]>} */
  const served = new Map([...model.chosen.keys(), undefined].map((id) => [id, []]));
  for (const id of model.items[model.demands].keys()) {
    (served.get(model.services.get(id)?.served_by) ?? served.get(undefined))?.push(id);
  }
  const idle = [...model.items[model.candidates].keys()].filter((id) => !model.chosen.has(id));
  const clusters = [...served]
    .map(([hub, members]) => ({ hub, members, into: places.demands }))
    .sort((a, b) => Number(!a.hub) - Number(!b.hub) || b.members.length - a.members.length)
    .concat({ hub: undefined, members: idle, into: places.candidates })
    .filter(({ hub, members }) => hub || members.length > 0);

  /** @param {number} nth */
  const reach = (nth) => Math.sqrt(nth + 3);
  /** @param {string[]} members */
  const width = (members) => 2.3 * reach(members.length) + 2;
  const rowWidth = 1.15 * Math.hypot(...clusters.slice(0, 10_000).map(({ members }) => width(members)));
  let [left, top, rowHeight] = [0, 0, 0];
  for (const { hub, members, into } of clusters) {
    const size = width(members);
    if (left > 0 && left + size > rowWidth) [left, top, rowHeight] = [0, top + rowHeight, 0];
    const [x, y] = [left + size / 2, -top - size / 2];
    if (hub) places.candidates.set(hub, [x, y]);
    members.forEach((id, nth) => {
      into.set(id, [x + reach(nth) * Math.cos(nth * GOLDEN_ANGLE), y + reach(nth) * Math.sin(nth * GOLDEN_ANGLE)]);
    });
    [left, rowHeight] = [left + size, Math.max(rowHeight, size)];
  }
  return places;
}
