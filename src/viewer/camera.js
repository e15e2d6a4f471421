// From coordinates to pixels and back, and the grid that shows the scale.

/** @typedef {[west: number, south: number, east: number, north: number]} Box */

const DAY = 86_400_000;
const TIME_STEPS = [1, 5, 15, 30, 60, 300, 900, 1800, 3600, 10_800, 21_600, 43_200, 86_400].map((it) => it * 1000);

export class Camera {
  width = 1;
  height = 1;
  /** The coordinates in the middle of the canvas. */
  x = 0;
  y = 0;
  /** Pixels for one unit along each axis. */
  across = 1;
  up = 1;

  /** @param {number} x */
  left(x) {
    return this.width / 2 + (x - this.x) * this.across;
  }

  /** @param {number} y */
  top(y) {
    return this.height / 2 - (y - this.y) * this.up;
  }

  /**
   * The coordinates under a pixel.
   * @param {number} left
   * @param {number} top
   */
  at(left, top) {
    return { x: this.x + (left - this.width / 2) / this.across, y: this.y - (top - this.height / 2) / this.up };
  }

  /**
   * @param {Box} box
   * @param {number} [ratio] Of `across` to `up`, where shapes must keep theirs.
   */
  fit([west, south, east, north], ratio) {
    [this.x, this.y] = [(west + east) / 2, (south + north) / 2];
    this.across = (this.width * 0.86) / (east - west);
    this.up = (this.height * 0.82) / (north - south);
    if (ratio) {
      this.up = Math.min(this.up, this.across / ratio);
      this.across = this.up * ratio;
    }
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.x -= right / this.across;
    this.y += down / this.up;
  }

  /**
   * Zooms about a pixel.
   * @param {number} factor
   * @param {number} left
   * @param {number} top
   */
  zoom(factor, left, top) {
    const { x, y } = this.at(left, top);
    // Past this, neighbouring pixels are the same double.
    if (factor > 1 && this.across * Math.abs(x) > 1e14) return;
    this.across *= factor;
    this.up *= factor;
    this.pan(left - this.left(x), top - this.top(y));
  }
}

/**
 * Round values from `low` to `high`, at least `least` apart, with their labels.
 * @param {number} low
 * @param {number} high
 * @param {number} least
 * @param {boolean} isTime
 * @returns {[number, string][]}
 */
export function ticks(low, high, least, isTime) {
  /** @param {number} value */
  const roundUp = (value) => [1, 2, 5, 10].map((it) => it * 10 ** Math.floor(Math.log10(value))).find((it) => it >= value) ?? value;
  const step = isTime ? (TIME_STEPS.find((it) => it >= least) ?? roundUp(least / DAY) * DAY) : roundUp(least);
  const values = Array.from({ length: 60 }, (_, nth) => (Math.ceil(low / step) + nth) * step);
  /** @param {number} value */
  const label = (value) => isTime
    ? (new Date(value).toJSON() ?? "").slice(0, step >= DAY ? 10 : step >= 60_000 ? 16 : 19).replace("T", " ")
    : `${Number(value.toPrecision(14))}`;
  return values.filter((value) => value <= high).map((value) => [value, label(value)]);
}
