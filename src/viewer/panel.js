// The figures of the open instance, and the list of all.

import { byId, element, spell } from "./dom.js";

/**
 * @import {Description, Settings} from "./api.js"
 * @import {Model} from "./model.js"
 */

/**
 * What the size of ranges is called and how it is scaled for people, where they have one size.
 * @param {Settings} settings
 * @returns {{field: "side" | "radius", label: string, unit: number} | undefined}
 */
export function extentOf({ shape, space }) {
  if (shape === "square") return { field: "side", label: "Side", unit: 1 };
  if (shape !== "disk") return undefined;
  return space === "lonlat" ? { field: "radius", label: "Radius in km", unit: 1000 } : { field: "radius", label: "Radius", unit: 1 };
}

/** @param {Model} [model] */
export function describe(model) {
  byId("panel").hidden = !model;
  byId("welcome").hidden = Boolean(model);
  document.title = model ? `${model.name} · coverd` : "coverd";
  if (!model) return;
  const { settings } = model;
  const where = { lonlat: " on the globe", time: " of time" }[settings.space ?? ""] ?? "";
  byId("name").textContent = model.name;
  byId("kind").textContent = `${settings.problem} · ${settings.shape}s${where} · ${settings.engine}`;
  byId("legend-demand").textContent = `${model.demands} to serve`;
  byId("legend-candidate").textContent = `${model.candidates} to choose from`;
  byId("optimize").hidden = settings.engine !== "repair";
  const geojson = [...byId("download", HTMLSelectElement).options].filter(({ value }) => value.endsWith("geojson"));
  geojson.forEach((option) => (option.hidden = settings.shape === "interval"));
  const extent = extentOf(settings);
  const size = extent && settings[extent.field];
  byId("resize").hidden = !size;
  if (extent && size) {
    byId("extent-label").textContent = extent.label;
    byId("extent", HTMLInputElement).valueAsNumber = size / extent.unit;
  }
  update(model);
}

/** @param {Model} model */
export function update({ summary: { size, cost, lower_bound: bound, revision }, items, uncovered }) {
  const gap = bound === null ? undefined : cost === 0 ? 0 : cost / bound - 1;
  const isOptimal = gap !== undefined && gap < 1e-7;
  byId("size-label").textContent = cost === size ? "chosen" : `cost of ${spell(size)} chosen`;
  byId("size").textContent = spell(cost);
  byId("bound").textContent = bound === null ? "–" : spell(bound);
  byId("gap").textContent = isOptimal ? "optimal" : gap && Number.isFinite(gap) ? `${(gap * 100).toFixed(gap < 0.01 ? 2 : 1)}%` : "–";
  byId("gap").className = isOptimal ? "good" : "";
  byId("uncovered").textContent = spell(uncovered.size);
  byId("uncovered").className = uncovered.size ? "bad" : "";
  byId("counts").textContent = `${spell(items.points.size)} points · ${spell(items.ranges.size)} ranges · revision ${revision}`;
}

/**
 * @param {Description[]} instances
 * @param {string} current
 */
export function list(instances, current) {
  byId("instances").replaceChildren(...instances.map(({ name, settings }) => {
    const link = { href: `#${name}`, ariaCurrent: name === current ? "page" : null };
    return element("li", {}, element("a", link, name, element("span", { className: "quiet" }, settings.shape)));
  }));
}
