// Where each item of an instance is in the drawing, in arrays that are quick to run through.

import { SIDES } from "../model.js";
import { boxOf, figureOf, holds } from "./figure.js";
import { METRES_A_DEGREE, middleMeridian, toMap, wrap } from "./globe.js";
import { along, clustersOf, lanesOf } from "./layout.js";

/**
 * @import {Side} from "../api.js"
 * @import {CandidateState, DemandState, Item, Model, Reference} from "../model.js"
 * @import {Box, Camera} from "./camera.js"
 * @import {Figure} from "./figure.js"
 * @import {Position} from "./globe.js"
 * @typedef {DemandState | CandidateState} State
 */

/**
 * @typedef {object} Layer The items of one side.
 * @property {number} edition
 * @property {Item[]} items
 * @property {Float64Array} x Of a point, a centre or a corner. NaN for an item without a place.
 * @property {Float64Array} y
 * @property {Float32Array} sizes From 0 to 1: the root of its weight, against the greatest.
 * @property {number} meanSize
 * @property {Partial<Record<State, number[]>>} groups The items in each state.
 */

/** Within so many pixels, the pointer is on an item. */
const NEAR = 9;
/** The same, for the heaviest demand. */
const LARGE = 12;
/** Of items at one place, the pointer takes them in this order. */
const PRIORITY = ["pinned", "chosen", "unreachable", "unserved", "served", "idle"];

export class Scene {
  /** @type {Record<Side, Layer>} */
  layers = { points: emptyLayer(), ranges: emptyLayer() };
  /** @type {"globe" | "plane" | "line" | "clusters"} */
  kind = "plane";
  meridian = 0;

  #outcome = -1;
  /** @type {WeakMap<Item, Figure>} */
  #figures = new WeakMap();
  #lanes = lanesOf([]);
  /** @type {ReturnType<typeof clustersOf> | undefined} */
  #clusters;

  /** @param {Model} model */
  constructor(model) {
    this.model = model;
    /** Whether ranges have an outline. */
    this.hasFigures = model.settings.shape !== "table";
    this.update();
  }

  /** Catches up with the model. */
  update() {
    const { model, layers } = this;
    let stale = SIDES.filter((side) => layers[side].edition !== model.editions[side]);
    if (stale.length > 0) {
      const before = [this.kind, this.meridian];
      this.#orient();
      if (this.kind !== before[0] || this.meridian !== before[1]) stale = SIDES;
    }
    if (this.kind === "clusters") [this.#clusters, stale] = [clustersOf(model), SIDES];
    if (stale.includes("ranges")) this.#figures = new WeakMap();
    for (const side of stale) layers[side] = this.#lay(side);
    for (const side of this.#outcome === model.outcome ? stale : SIDES) {
      /** @type {Layer["groups"]} */
      const groups = (layers[side].groups = {});
      layers[side].items.forEach((item, at) => (groups[model.stateOf(side, item)] ??= []).push(at));
    }
    this.#outcome = model.outcome;
  }

  /**
   * The position that stands for an item.
   * @param {Side} side
   * @param {Item} item
   * @returns {Position}
   */
  anchor(side, item) {
    if (this.kind === "clusters") {
      return this.#clusters?.[side === this.model.demands ? "demands" : "candidates"].get(item.id) ?? [NaN, NaN];
    }
    if (side === "ranges" && this.hasFigures && item.x === undefined) {
      const { box, rings } = this.figure(item);
      const main = rings && rings.length > 1 ? boxOf([rings.reduce((a, b) => (b.length > a.length ? b : a))]) : box;
      return [(main[0] + main[2]) / 2, (main[1] + main[3]) / 2];
    }
    if (this.kind === "line") return [along(item.x), 0];
    const [x, y] = [item.x ?? NaN, item.y ?? NaN];
    return this.kind === "globe" ? [wrap(x, this.meridian), toMap(y)] : [x, y];
  }

  /** @param {Item} range */
  figure(range) {
    let figure = this.#figures.get(range);
    if (!figure) {
      const foot = this.#pitch() * (1.5 + (this.#lanes.lanes.get(range.id) ?? 0)) + 0.03;
      figure =
        this.kind === "line"
          ? { box: /** @type {Box} */ ([along(range.lo), foot, along(range.hi), foot + 0.68 * this.#pitch()]) }
          : figureOf(range, this.model.settings, this.meridian);
      this.#figures.set(range, figure);
    }
    return figure;
  }

  /**
   * Points a camera at all items.
   * @param {Camera} camera
   */
  fit(camera) {
    const { shape, side, radius, space } = this.model.settings;
    /** @type {Box} */
    let box = [Infinity, Infinity, -Infinity, -Infinity];
    /** @param {number} x @param {number} y */
    const include = (x, y) => {
      if (!Number.isFinite(x + y)) return;
      [box[0], box[1], box[2], box[3]] = [
        Math.min(box[0], x),
        Math.min(box[1], y),
        Math.max(box[2], x),
        Math.max(box[3], y),
      ];
    };
    for (const { x, y } of Object.values(this.layers)) x.forEach((it, at) => include(it, y[at]));
    for (const at of this.outlined()) {
      const [west, south, east, north] = this.figure(this.layers.ranges.items[at]).box;
      include(west, south);
      include(east, north);
    }
    if (box[0] > box[2])
      box =
        this.kind === "globe" ? [-170, -60, 170, 90] : space === "time" ? [Date.now(), 0, Date.now(), 0] : [0, 0, 0, 0];
    const usual = this.kind === "globe" ? (radius ?? 1000) / METRES_A_DEGREE : (side ?? radius ?? 1);
    const margin = space === "time" ? 43_200_000 : 5 * (usual || 1);
    const keepsShapes = this.kind !== "line" && !["quadrant", "rectangle"].includes(shape);
    const [isNarrow, isFlat] = [box[0] === box[2], box[1] === box[3]];
    if (isNarrow && (isFlat || !keepsShapes)) [box[0], box[2]] = [box[0] - margin, box[2] + margin];
    if (isFlat && (isNarrow || !keepsShapes)) [box[1], box[3]] = [box[1] - margin, box[3] + margin];
    camera.isSideways = this.kind === "line";
    camera.fit(camera.isSideways ? [box[0], -0.04, box[2], 1.04] : box, keepsShapes);
  }

  /** The ranges whose outlines are drawn. */
  outlined() {
    const { groups } = this.layers.ranges;
    if (!this.hasFigures) return [];
    const states = PRIORITY.filter((state) => state !== "idle" || this.kind === "line");
    return states.flatMap((state) => groups[/** @type {State} */ (state)] ?? []);
  }

  /**
   * The items at a pixel, likeliest first: those whose mark is there, or else the ranges drawn over it.
   * @param {Camera} camera
   * @param {number} left
   * @param {number} top
   * @returns {Reference[]}
   */
  pick(camera, left, top) {
    const { x: pointerX, y: pointerY } = camera.at(left, top);
    /** @type {(Reference & {rank: number})[]} */
    const found = [];
    /** @param {Side} side @param {number} at */
    const distance = (side, at) => {
      const { x, y } = this.layers[side];
      return Math.hypot((x[at] - pointerX) * camera.across, (y[at] - pointerY) * camera.up);
    };
    for (const side of SIDES) {
      const { items, x, sizes } = this.layers[side];
      for (let at = 0; at < items.length; at++) {
        const reach = Math.max(NEAR, LARGE * sizes[at]);
        if (!(Math.abs(x[at] - pointerX) * camera.across <= reach && distance(side, at) <= reach)) continue;
        const priority = PRIORITY.indexOf(this.model.stateOf(side, items[at]));
        // A chosen site is drawn larger, and over all else.
        found.push({ side, id: items[at].id, rank: distance(side, at) + (priority < 2 ? -6 : priority / 100) });
      }
    }
    for (const at of found.length > 0 ? [] : this.outlined()) {
      const range = this.layers.ranges.items[at];
      if (holds(this.figure(range), pointerX, pointerY))
        found.push({ side: "ranges", id: range.id, rank: distance("ranges", at) });
    }
    return found.sort((a, b) => a.rank - b.rank).map(({ side, id }) => ({ side, id }));
  }

  /** The height of a lane, where all of them together have 1. */
  #pitch() {
    return 1 / Math.max(18, this.#lanes.count + 2);
  }

  #orient() {
    const {
      settings: { shape, space },
      items,
    } = this.model;
    const hasPlaces = () => [...items[this.model.demands].values()].some(({ x }) => typeof x === "number");
    if (shape === "interval") this.kind = "line";
    else if (shape === "table" && !hasPlaces()) this.kind = "clusters";
    else this.kind = space === "lonlat" ? "globe" : "plane";
    // It is settled once, so that the map does not jump when an item is added.
    if (this.kind === "globe" && this.layers.points.items.length === 0) {
      this.meridian = middleMeridian([...items.points.values()].map(({ x }) => x));
    }
  }

  /**
   * @param {Side} side
   * @returns {Layer}
   */
  #lay(side) {
    const items = [...this.model.items[side].values()];
    if (this.kind === "line" && side === "ranges") this.#lanes = lanesOf(items);
    const [x, y, sizes] = [
      new Float64Array(items.length),
      new Float64Array(items.length),
      new Float32Array(items.length),
    ];
    let [least, most] = [Infinity, 0];
    items.forEach((item, at) => {
      [x[at], y[at]] = this.anchor(side, item);
      least = Math.min(least, item.weight ?? 1);
      most = Math.max(most, item.weight ?? 1);
    });
    if (most > least) items.forEach(({ weight = 1 }, at) => (sizes[at] = Math.sqrt(weight / most)));
    const meanSize = sizes.reduce((sum, size) => sum + size, 0) / items.length;
    return { edition: this.model.editions[side], items, x, y, sizes, meanSize, groups: {} };
  }
}

/** @returns {Layer} */
function emptyLayer() {
  return {
    edition: -1,
    items: [],
    x: new Float64Array(),
    y: new Float64Array(),
    sizes: new Float32Array(),
    meanSize: 0,
    groups: {},
  };
}
