// What this browser remembers about an instance, and the server has no field for.

/**
 * @typedef {object} Preferences
 * @property {string} [unit] Of distances.
 * @property {string} [weight] The header that the weights came from.
 * @property {string} [points] The column that names the points.
 * @property {string} [ranges] The column that names the ranges.
 * @property {string[]} [notes] What the server said of the last files.
 */

/** @param {string} uid */
const key = (uid) => `coverd-${uid}`;

/**
 * @param {string} uid
 * @returns {Preferences}
 */
export function recall(uid) {
  try {
    return JSON.parse(localStorage.getItem(key(uid)) ?? "{}");
  } catch {
    return {};
  }
}

/**
 * @param {string} uid
 * @param {Preferences} [preferences] None forgets the instance.
 */
export function remember(uid, preferences) {
  try {
    if (preferences) localStorage.setItem(key(uid), JSON.stringify(preferences));
    else localStorage.removeItem(key(uid));
  } catch {
    // A browser may forbid storage. The defaults do then.
  }
}
