// A plan's files: downloads, further uploads, and which columns name its items.

import { call, request } from "../api.js";
import { agrees, ask, button, byId, element, fill, menuOf, notify, reporting } from "../dom.js";
import { Card } from "../files/card.js";
import { chooseFiles } from "../files/choose.js";
import { remember } from "../preferences.js";
import { capital, count } from "../words.js";

/**
 * @import {Role} from "../files/preview.js"
 * @import {Model} from "../model.js"
 * @import {Plan} from "./plan.js"
 */

/**
 * @param {Model} model
 * @param {Role} role
 */
const nounFor = (model, role) =>
  role === "links" ? "link" : model.nouns[role === model.demands ? "demand" : "candidate"];

export class Data {
  /** @param {Plan} plan */
  constructor(plan) {
    this.plan = plan;
    const { model } = plan;
    const {
      nouns,
      settings: { shape },
    } = model;
    const downloads = [
      [`Chosen ${nouns.candidate}s, with their load (CSV)`, "solution?format=csv&with=load", "chosen.csv"],
      [`Each ${nouns.demand}, and who serves it (CSV)`, "assignment?format=csv&with=properties", "assignment.csv"],
      [`${capital(nouns.demand)}s left out (CSV)`, "unserved?format=csv", "left-out.csv"],
      ...(shape === "interval"
        ? []
        : [[`Chosen ${nouns.candidate}s, for a GIS (GeoJSON)`, "solution?format=geojson&with=load", "chosen.geojson"]]),
      ["A picture (SVG)", "plot.svg", "picture.svg"],
      ["The whole plan, as a backup", "snapshot", "snapshot.ndjson"],
    ];
    fill(
      byId("downloads"),
      ...downloads.map(([label, path, name]) => {
        return button(label, () => download(model, path, name), { className: "link", name });
      }),
    );
    byId("download-sites").onclick = reporting(() => download(model, downloads[0][1], downloads[0][2]));

    /** @type {Role[]} */
    const roles = [model.demands, model.candidates, ...(shape === "table" ? /** @type {const} */ (["links"]) : [])];
    fill(
      byId("uploads"),
      ...roles.map((role) => {
        return button(`${capital(nounFor(model, role))}s…`, () => chooseFiles((files) => addFile(plan, role, files)), {
          name: role,
        });
      }),
    );
    byId("delete").onclick = reporting(async () => {
      if (
        !(await agrees(
          `Delete ${model.name}?`,
          "The plan and all its items go for good. Your own files stay.",
          "Delete",
        ))
      )
        return;
      model.close();
      await call("DELETE", model.name);
      remember(model.description.uid);
      await plan.open("");
    });
  }

  render() {
    const { model, names } = this.plan;
    fill(
      byId("naming"),
      ...[model.demands, model.candidates].map((side) => {
        const { headers } = names.columns(side);
        const select = menuOf(
          `naming-${side}`,
          ["", ...headers].map((header) => [header, header || "The id"]),
          names.column(side),
        );
        select.onchange = () => {
          remember(model.description.uid, Object.assign(model.preferences, { [side]: select.value }));
          this.plan.render();
        };
        return headers.length > 0 && element("label", {}, `Names of ${nounFor(model, side)}s`, select);
      }),
    );
    fill(byId("notes"), ...(model.preferences.notes ?? []).map((note) => element("p", { className: "note" }, note)));
    const {
      items,
      settings: { problem, shape, space },
      summary,
    } = model;
    const sizes = `${count(items.points.size, "point")}, ${count(items.ranges.size, "range")}`;
    byId("counts").textContent = `In the API: ${problem}, ${shape}, ${space}; ${sizes}; revision ${summary.revision}.`;
  }
}

/**
 * @param {Model} model
 * @param {string} path
 * @param {string} name
 */
async function download(model, path, name) {
  const content = await (await request(`${model.name}/${path}`)).blob();
  // Without a byte-order mark, Excel garbles every accent.
  const href = URL.createObjectURL(
    name.endsWith(".csv") ? new Blob(["\ufeff", content], { type: content.type }) : content,
  );
  element("a", { href, download: `${model.name}-${name}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/**
 * Shows each file as it would be read, and adds it if the user agrees.
 * @param {Plan} plan
 * @param {Role} role
 * @param {File[]} files
 */
export async function addFile({ model, edits }, role, files) {
  const [noun, yes] = [nounFor(model, role), byId("add-yes", HTMLButtonElement)];
  const read = async () => {
    yes.disabled = true;
    await card.read(role, model.settings);
    yes.disabled = !card.isReady;
  };
  /** @param {File[]} files */
  const take = ([file]) => {
    card.hold(file);
    return read();
  };
  const card = new Card(byId("add-card"), { invitation: "", hint: "", take, changed: read });
  byId("add-title").textContent = `Add ${noun}s to ${model.name}`;
  byId("add-replace").textContent = `Delete the ${noun}s that are not in this file. This cannot be undone.`;
  for (const file of files) {
    yes.form?.reset();
    const [values] = await Promise.all([ask("add"), take([file])]);
    if (!values) continue;
    const { written, notes } = await card.send(model.name, values.replace ? { replace: "true" } : {});
    edits.forget();
    remember(
      model.description.uid,
      Object.assign(model.preferences, { notes: notes.map((note) => `${card.file?.name}: ${note}`) }),
    );
    const surprises = notes.filter((note) => !card.preview?.notes.includes(note)).map(capital);
    notify([`Read ${count(written, noun)}`, ...surprises].join(". ") + ".", { stays: surprises.length > 0 });
  }
}
