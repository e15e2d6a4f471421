// Where each kind of item is on the canvas, and what a click there makes.

/**
 * @import {Side} from "./api.js"
 * @import {Box, Camera} from "./camera.js"
 * @import {Item, Model} from "./model.js"
 */

export const METRES_A_DEGREE = (6_371_008.8 * Math.PI) / 180;
const RADIAN = Math.PI / 180;
const MAX_LANES = 140;
/** How far above the foot of the canvas the points of a line are. */
const STRIP = 56;

export class Shapes {
  /** @type {Map<string, number>} The lane of each interval. */
  #lanes = new Map();
  #laneCount = 1;
  #lanesEdition = -1;

  /**
   * @param {Model} model
   * @param {Camera} camera
   */
  constructor(model, camera) {
    this.model = model;
    this.camera = camera;
    this.shape = model.settings.shape;
    this.onLine = this.shape === "interval";
    this.onGlobe = model.settings.space === "lonlat";
  }

  /** Points the camera at all items. */
  fit() {
    /** @type {Box} */
    let box = [Infinity, Infinity, -Infinity, -Infinity];
    /** @param {Box} other */
    const include = (other) => {
      box = [Math.min(box[0], other[0]), Math.min(box[1], other[1]), Math.max(box[2], other[2]), Math.max(box[3], other[3])];
    };
    this.model.items.points.forEach(({ x, y = 0 }) => include([x, y, x, y]));
    this.model.items.ranges.forEach((range) => include(this.#extent(range)));
    const { side, radius, space } = this.model.settings;
    const reach = space === "time" ? 43_200_000 : 5 * (side ?? (radius ?? 1) / (this.onGlobe ? METRES_A_DEGREE : 1));
    if (box[0] > box[2]) box = space === "time" ? [Date.now(), 0, Date.now(), 0] : [0, 0, 0, 0];
    if (box[0] === box[2]) include([box[0] - reach, box[1], box[2] + reach, box[3]]);
    if (box[1] === box[3]) include([box[0], box[1] - reach, box[2], box[3] + reach]);
    const ratio = this.onGlobe ? Math.max(0.1, Math.cos(((box[1] + box[3]) / 2) * RADIAN)) : 1;
    this.camera.fit(box, ["square", "disk"].includes(this.shape) ? ratio : undefined);
  }

  /**
   * The pixel row of a point.
   * @param {Item} point
   */
  top(point) {
    return this.onLine ? this.camera.height - STRIP : this.camera.top(point.y);
  }

  /**
   * The pixel that stands for an item: a point itself, a centre, or a quadrant's corner.
   * @param {Side} side
   * @param {Item} item
   * @returns {[number, number]}
   */
  anchor(side, item) {
    if (side === "points" || "x" in item) return [this.camera.left(item.x), this.top(item)];
    const [left, top, right, bottom] = this.pixels(item);
    return [(left + right) / 2, (top + bottom) / 2];
  }

  /**
   * The pixels that a range spans: left, top, right and bottom.
   * @param {Item} range
   * @returns {Box}
   */
  pixels(range) {
    const { camera } = this;
    const [west, south, east, north] = this.#extent(range);
    const [left, right] = [camera.left(west), camera.left(east)];
    if (this.onLine) {
      this.#assignLanes();
      const pitch = Math.min(30, (camera.height - STRIP - 150) / this.#laneCount);
      const bottom = camera.height - STRIP - 28 - (this.#lanes.get(range.id) ?? 0) * pitch;
      return [left, bottom - pitch * 0.68, right, bottom];
    }
    const [top, bottom] = [camera.top(north), camera.top(south)];
    if (this.shape !== "quadrant") return [left, top, right, bottom];
    const [toNorth, toEast] = [range.opens[0] === "n", range.opens[1] === "e"];
    return [toEast ? left : -Infinity, toNorth ? -Infinity : top, toEast ? Infinity : right, toNorth ? bottom : Infinity];
  }

  /**
   * Starts a path around a range, unless it is out of sight.
   * @param {CanvasRenderingContext2D} context
   * @param {Item} range
   */
  trace(context, range) {
    const { width, height } = this.camera;
    const [left, top, right, bottom] = this.pixels(range);
    const degrees = range.radius / METRES_A_DEGREE;
    if (this.onGlobe && (degrees > (90 - Math.abs(range.y)) / 12 || Math.abs(range.x) + 3 * degrees > 180)) {
      context.beginPath();
      this.#traceCap(context, range);
      return true;
    }
    if (right < 0 || left > width || bottom < 0 || top > height) return false;
    context.beginPath();
    if (this.shape === "disk") {
      context.ellipse((left + right) / 2, (top + bottom) / 2, (right - left) / 2, (bottom - top) / 2, 0, 0, 2 * Math.PI);
    } else {
      const [x, y] = [Math.max(left, -9), Math.max(top, -9)];
      context.rect(x, y, Math.max(1, Math.min(right, width + 9) - x), Math.max(1, Math.min(bottom, height + 9) - y));
    }
    return true;
  }

  /**
   * The item at a pixel: a point or an anchor nearby, or else the nearest range that is drawn over it.
   * @param {number} left
   * @param {number} top
   * @returns {{side: Side, item: Item} | undefined}
   */
  pick(left, top) {
    const { model } = this;
    let [best, least] = [/** @type {{side: Side, item: Item} | undefined} */ (undefined), Infinity];
    for (const side of /** @type {Side[]} */ (["points", "ranges"])) {
      for (const item of model.items[side].values()) {
        const [x, y] = this.anchor(side, item);
        let distance = Math.hypot(x - left, y - top);
        if (distance > 7) {
          const drawn = side === "ranges" && (this.onLine || model.demands === side || model.chosen.has(item.id));
          if (!drawn || !this.#holds(item, left, top)) continue;
          distance += 7;
        }
        if (distance < least) [best, least] = [{ side, item }, distance];
      }
    }
    return best;
  }

  /**
   * The fields of an item made by a click. A range of no stated size is sized to the view.
   * @param {Side} side
   * @param {number} left
   * @param {number} top
   * @returns {Partial<Item>}
   */
  made(side, left, top) {
    const { camera } = this;
    const { radius, opens = "sw", space } = this.model.settings;
    /** @param {number} right @param {number} down */
    const near = (right, down) => {
      const { x, y } = camera.at(left + right, top + down);
      /** @param {number} value @param {number} scale Keeps no more digits than a pixel can tell. */
      const tidy = (value, scale) => Number(value.toFixed(Math.min(99, Math.max(0, Math.ceil(Math.log10(scale))))));
      return { x: space === "time" ? Math.round(x) : tidy(x, camera.across), y: tidy(y, camera.up) };
    };
    const [here, low, high] = [near(0, 0), near(-55, 40), near(55, -40)];
    if (this.onLine) return side === "points" ? { x: here.x } : { lo: low.x, hi: high.x };
    if (side === "points" || this.shape === "square") return here;
    if (this.shape === "quadrant") return { ...here, opens };
    if (this.shape === "rectangle") return { x_min: low.x, y_min: low.y, x_max: high.x, y_max: high.y };
    return { ...here, radius: radius ?? Number(((45 / camera.up) * (this.onGlobe ? METRES_A_DEGREE : 1)).toPrecision(2)) };
  }

  /**
   * @param {Item} range
   * @param {number} x
   * @param {number} y
   */
  #holds(range, x, y) {
    const [left, top, right, bottom] = this.pixels(range);
    if (x < left || x > right || y < top || y > bottom) return false;
    return this.shape !== "disk" || Math.hypot((x - left) / (right - left) - 0.5, (y - top) / (bottom - top) - 0.5) <= 0.5;
  }

  /**
   * @param {Item} range
   * @returns {Box}
   */
  #extent(range) {
    if (this.onLine) return [range.lo, 0, range.hi, 0];
    if (this.shape === "rectangle") return [range.x_min, range.y_min, range.x_max, range.y_max];
    const reach = range.radius ?? (this.model.settings.side ?? 0) / 2;
    const up = this.onGlobe ? Math.min(90, reach / METRES_A_DEGREE) : reach;
    const across = this.onGlobe ? Math.min(90, up / Math.max(0.1, Math.cos(range.y * RADIAN))) : reach;
    return [range.x - across, range.y - up, range.x + across, range.y + up];
  }

  /**
   * A disk on the globe that no ellipse would pass for: a large one, or one at a pole or the antimeridian.
   * @param {CanvasRenderingContext2D} context
   * @param {Item} range
   */
  #traceCap(context, { x, y, radius }) {
    const { camera } = this;
    const [latitude, angle] = [y * RADIAN, Math.min(Math.PI, (radius / METRES_A_DEGREE) * RADIAN)];
    const rim = Array.from({ length: 64 }, (_, nth) => {
      const bearing = ((nth + 0.5) / 32) * Math.PI;
      const along = Math.sin(angle) * Math.cos(bearing);
      const east = Math.atan2(Math.sin(angle) * Math.sin(bearing), Math.cos(latitude) * Math.cos(angle) - Math.sin(latitude) * along);
      return [east / RADIAN, Math.asin(Math.sin(latitude) * Math.cos(angle) + Math.cos(latitude) * along) / RADIAN];
    });
    const poles = [90, -90].filter((pole) => Math.abs(pole - y) < angle / RADIAN);
    let rings = [rim];
    if (poles.length === 1) {
      const [[, edge]] = rim.sort((a, b) => a[0] - b[0]);
      rim.push([180, edge], [180, poles[0]], [-180, poles[0]], [-180, edge]);
    } else if (poles.length === 2) {
      rings = [[[-180, -90], [180, -90], [180, 90], [-180, 90]], rim.slice(0, 32), rim.slice(32)];
    }
    const reach = Math.max(...rings[0].map(([east]) => east));
    const turns = [x - 360, x, x + 360].filter((it) => it === x || (it + reach > -180 && it - reach < 180));
    for (const centre of turns) {
      for (const ring of rings) {
        ring.forEach(([east, north], nth) => context[nth ? "lineTo" : "moveTo"](camera.left(centre + east), camera.top(north)));
        context.closePath();
      }
    }
  }

  /** Puts each interval in the lowest lane that is free, or once there are too many, shares lanes. */
  #assignLanes() {
    if (this.#lanesEdition === this.model.edition) return;
    this.#lanesEdition = this.model.edition;
    /** @type {number[]} */
    const ends = [];
    const ranges = [...this.model.items.ranges.values()].sort((a, b) => a.lo - b.lo);
    this.#lanes = new Map(ranges.map(({ id, lo, hi }, nth) => {
      const free = ends.findIndex((end) => end < lo);
      const lane = free >= 0 ? free : ends.length < MAX_LANES ? ends.length : nth % MAX_LANES;
      ends[lane] = Math.max(ends[lane] ?? hi, hi);
      return [id, lane];
    }));
    this.#laneCount = Math.max(1, ends.length);
  }
}
