// The colours of the drawing. The style sheet has them, for a light and a dark theme.

const NAMES = /** @type {const} */ ([
  "panel",
  "text",
  "quiet",
  "sea",
  "land",
  "coast",
  "border",
  "grid",
  "served",
  "unserved",
  "unreachable",
  "idle",
  "chosen",
  "reach",
  "focus",
]);

export const FONT = "system-ui, sans-serif";
export const palette = /** @type {Record<typeof NAMES[number], string>} */ ({});

export function readPalette() {
  const style = getComputedStyle(document.documentElement);
  for (const name of NAMES) palette[name] = style.getPropertyValue(`--${name}`).trim();
}
