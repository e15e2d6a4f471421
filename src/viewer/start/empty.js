// The dialog that makes an empty instance of any shape.

import { call } from "../api.js";
import { all, ask, byId, notify, reporting } from "../dom.js";

/** @import {Settings} from "../api.js" */

/** Shows the fields that apply to the chosen kind of ranges, and returns that kind. */
function chosenKind() {
  const [shape, space] = /** @type {HTMLSelectElement} */ (all("#create [name=kind]")[0]).value.split(" ");
  all("#create [data-for]").forEach((field) => (field.hidden = !field.dataset.for?.includes(shape)));
  byId("create-extent").textContent = shape === "square" ? "Side" : space === "lonlat" ? "Radius in km" : "Radius";
  return { shape, space };
}

/** @param {(name: string) => Promise<void>} open */
export function offerEmptyPlan(open) {
  chosenKind();
  byId("create").onchange = chosenKind;
  byId("empty").onclick = reporting(async () => {
    const values = await ask("create");
    if (!values) return;
    /** @type {Settings} */
    const settings = { ...chosenKind(), problem: values.problem };
    const { shape, space } = settings;
    if (shape === "square" && values.extent) settings.side = Number(values.extent);
    if (shape === "disk" && values.extent) settings.radius = Number(values.extent) * (space === "lonlat" ? 1000 : 1);
    if (shape === "quadrant") settings.opens = values.opens;
    if (["interval", "quadrant", "square"].includes(shape)) settings.engine = values.engine;
    await call("PUT", values.name, settings);
    await open(values.name);
    notify("Drop a file here, or add items with the buttons above the map.");
  });
}
