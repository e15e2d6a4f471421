// The globe as street maps draw it (Web Mercator), scaled so that x is the longitude.

/** @typedef {[x: number, y: number]} Position */

export const METRES_A_DEGREE = (6_371_008.8 * Math.PI) / 180;
export const RADIAN = Math.PI / 180;
/** The map is a square, and ends here. What lies nearer to a pole is drawn on its edge. */
const LAST_LATITUDE = 85.051129;
/** An edge that is straight in degrees is bent on the map, visibly so if it is longer than this. */
const STRAIGHT_DEGREES = 1;

/** @param {number} latitude */
export function toMap(latitude) {
  return Math.asinh(Math.tan(Math.max(-LAST_LATITUDE, Math.min(LAST_LATITUDE, latitude)) * RADIAN)) / RADIAN;
}

/** @param {number} y */
export function toLatitude(y) {
  return Math.atan(Math.sinh(y * RADIAN)) / RADIAN;
}

/**
 * The longitude, give or take whole turns, that is within half a turn of another.
 * @param {number} longitude
 * @param {number} near
 */
export function wrap(longitude, near = 0) {
  return longitude - 360 * Math.round((longitude - near) / 360);
}

/**
 * The meridian to draw in the middle: 0, unless the places lie around the antimeridian.
 * @param {Iterable<number>} longitudes
 */
export function middleMeridian(longitudes) {
  const isTaken = new Uint8Array(360);
  for (const longitude of longitudes) isTaken[Math.floor(wrap(longitude) + 180) % 360] = 1;
  let [widest, middle, run] = [0, 0, 0];
  for (let degree = 0; degree < 720; degree++) {
    run = isTaken[degree % 360] ? 0 : run + 1;
    if (run > widest) [widest, middle] = [run, wrap(degree + 1 - run / 2)];
  }
  return widest < 90 || widest >= 360 || Math.abs(middle) < 90 ? 0 : middle;
}

/**
 * Puts a line or a ring on the map in one piece: an edge of over half a turn goes the short way
 * round, unless it is a whole turn.
 * @param {number[][]} corners In degrees.
 * @param {number} near A longitude near which it is to start.
 * @returns {Float64Array} x and y in turn.
 */
export function project(corners, near) {
  let [x, latitude] = [wrap(corners[0][0], near), corners[0][1]];
  const flat = [x, toMap(latitude)];
  for (let at = 1; at < corners.length; at++) {
    const stated = corners[at][0] - corners[at - 1][0];
    const east = Math.abs(stated) > 180 && Math.abs(stated) < 360 ? wrap(stated) : stated;
    const north = corners[at][1] - latitude;
    const steps = east === 0 ? 1 : Math.max(1, Math.ceil(Math.abs(north) / STRAIGHT_DEGREES));
    for (let step = 1; step <= steps; step++)
      flat.push(x + (east * step) / steps, toMap(latitude + (north * step) / steps));
    [x, latitude] = [x + east, corners[at][1]];
  }
  return Float64Array.from(flat);
}

/**
 * The rings, to be filled by the even-odd rule, of a disk that no circle would pass for.
 * @param {number} longitude
 * @param {number} latitude
 * @param {number} metres
 */
export function capRings(longitude, latitude, metres) {
  const [north, angle] = [latitude * RADIAN, Math.min(Math.PI, (metres / METRES_A_DEGREE) * RADIAN)];
  const rim = Array.from({ length: 128 }, (_, nth) => {
    const bearing = ((nth + 0.5) / 64) * Math.PI;
    const along = Math.sin(angle) * Math.cos(bearing);
    const ahead = Math.cos(north) * Math.cos(angle) - Math.sin(north) * along;
    const east = Math.atan2(Math.sin(angle) * Math.sin(bearing), ahead);
    return [east / RADIAN, Math.asin(Math.sin(north) * Math.cos(angle) + Math.cos(north) * along) / RADIAN];
  });
  const poles = [90, -90].filter((pole) => Math.abs(pole - latitude) < angle / RADIAN);
  let rings = [rim];
  if (poles.length === 1) {
    const [[, edge]] = rim.sort((a, b) => a[0] - b[0]);
    rim.push([180, edge], [180, poles[0]], [-180, poles[0]], [-180, edge]);
  } else if (poles.length === 2) {
    rings = [
      [
        [-180, -90],
        [180, -90],
        [180, 90],
        [-180, 90],
      ],
      rim.slice(0, 64),
      rim.slice(64),
    ];
  }
  return rings.map((ring) => Float64Array.from(ring.flatMap(([x, y]) => [longitude + x, toMap(y)])));
}
