// From the coordinates of the drawing to pixels and back.

/** @typedef {[west: number, south: number, east: number, north: number]} Box */

export class Camera {
  width = 1;
  height = 1;
  /** The coordinates in the middle of the canvas. */
  x = 0;
  y = 0;
  /** Pixels for one unit along each axis. */
  across = 1;
  up = 1;
  /** On a line, the view moves only sideways. */
  isSideways = false;
  /** How far one can zoom out. */
  leastAcross = 0;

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
   * The coordinates in sight, and so many pixels around them.
   * @returns {Box}
   */
  sight(margin = 0) {
    const [low, high] = [this.at(-margin, this.height + margin), this.at(this.width + margin, -margin)];
    return [low.x, low.y, high.x, high.y];
  }

  /**
   * @param {Box} box
   * @param {boolean} keepsShapes Whether both axes must have one scale.
   */
  fit([west, south, east, north], keepsShapes) {
    [this.x, this.y] = [(west + east) / 2, (south + north) / 2];
    this.across = (this.width * 0.88) / (east - west);
    this.up = (this.height * 0.88) / (north - south);
    if (keepsShapes) this.across = this.up = Math.min(this.up, this.across);
    this.leastAcross = keepsShapes ? Math.min(this.across / 50, 1) : this.across / 50;
  }

  /**
   * @param {number} right
   * @param {number} down
   */
  pan(right, down) {
    this.x -= right / this.across;
    if (!this.isSideways) this.y += down / this.up;
  }

  /**
   * Zooms about a pixel.
   * @param {number} factor
   */
  zoom(factor, left = this.width / 2, top = this.height / 2) {
    const { x, y } = this.at(left, top);
    // Past this, neighbouring pixels are the same double.
    if (factor > 1 ? this.across * Math.abs(x) > 1e14 : this.across < this.leastAcross) return;
    this.across *= factor;
    if (!this.isSideways) this.up *= factor;
    this.pan(left - this.left(x), top - this.top(y));
  }
}

/**
 * @param {Box} box
 * @param {Box} other
 * @param {number} [shift] Of the first, to the east.
 */
export function overlap(box, other, shift = 0) {
  return box[0] + shift <= other[2] && box[2] + shift >= other[0] && box[1] <= other[3] && box[3] >= other[1];
}

/**
 * The least of 1, 2, 5, 10, 20, ... that is at least a value.
 * @param {number} value
 */
export function roundUp(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].map((it) => it * power).find((it) => it >= value) ?? value;
}
