// What can be said about a file, in the user's words and as an upload's parameters.

/**
 * @import {Settings} from "../api.js"
 * @import {Role} from "./preview.js"
 * @typedef {object} Field Something that a column can serve as.
 * @property {string} name
 * @property {string} label
 * @property {string} [without] What holds if no column does. Absent where one must.
 * @property {boolean} [isTerm] Whether only candidates have it.
 * @typedef {{name: string, label: string, example?: string, choices?: Record<string, string>}} Option
 */

/**
 * @param {Role} role
 * @param {Settings} settings
 * @returns {Field[]}
 */
export function fieldsOf(role, { shape, space, problem, engine = "repair" }) {
  if (role === "links") {
    return [
      { name: "point", label: "Place" },
      { name: "range", label: "Site" },
      { name: "distance", label: "Time or distance" },
    ];
  }
  const [x, y] = space === "lonlat" ? ["Longitude", "Latitude"] : ["x", "y"];
  const without = shape === "table" ? "None" : undefined;
  /** @type {Field[]} */
  let figure = [
    { name: "x", label: x, without },
    { name: "y", label: y, without },
  ];
  if (shape === "interval") {
    figure =
      role === "points"
        ? [{ name: "x", label: "At" }]
        : [
            { name: "lo", label: "Start" },
            { name: "hi", label: "End" },
          ];
  } else if (role === "ranges" && shape === "polygon") figure = [{ name: "geometry", label: "Area" }];
  else if (role === "ranges" && shape === "rectangle")
    figure = ["x_min", "y_min", "x_max", "y_max"].map((name) => ({ name, label: name }));
  else if (role === "ranges" && shape === "disk")
    figure.push({ name: "radius", label: "Own reach", without: "All alike", isTerm: true });

  const terms =
    (role === "points") === (problem === "hitting")
      ? [
          { name: "cost", label: "Cost", without: "1 each", isTerm: true },
          { name: "pinned", label: "Already there", without: "None", isTerm: true },
        ]
      : [{ name: "weight", label: "Weight", without: "1 each" }];
  return [
    ...figure,
    ...(engine === "repair" ? terms : []),
    { name: "id", label: "Id", without: shape === "table" ? undefined : "Row numbers" },
  ];
}

/**
 * @param {Role} role
 * @returns {Option[]}
 */
export function optionsFor(role) {
  /** @type {Option[]} */
  const own =
    role === "links"
      ? [
          {
            name: "layout",
            label: "Each row is",
            choices: { "": "A place and a site", matrix: "A place", matrix_transposed: "A site" },
          },
        ]
      : [{ name: "crs", label: "Reference system", example: "EPSG:27700" }];
  /** @type {Option[]} */
  const areas =
    role === "points"
      ? [
          { name: "polygons", label: "An area counts as", choices: { "": "Not said", centre: "One point in it" } },
          { name: "spacing", label: "Or as points so far apart", example: "500 (metres)" },
        ]
      : [];
  return [
    { name: "skip_invalid", label: "Bad rows", choices: { "": "Refuse the file", true: "Skip them" } },
    { name: "sheet", label: "Sheet", example: "Sheet1" },
    { name: "layer", label: "Layer", example: "clinics" },
    { name: "where", label: "Only rows where", example: "type=clinic" },
    ...own,
    ...areas,
    { name: "decimal", label: "Decimal mark", choices: { "": "Automatic", point: "Point", comma: "Comma" } },
    { name: "encoding", label: "Encoding", example: "shift_jis" },
  ];
}
