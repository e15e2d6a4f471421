// Ties the page together. The open plan is the instance that is named after the # of the address.

import { call } from "./api.js";
import { byId, element, fill, notify, reporting } from "./dom.js";
import { listenForDrops } from "./files/choose.js";
import { Model } from "./model.js";
import { addFile } from "./plan/data.js";
import { Plan } from "./plan/plan.js";
import { offerEmptyPlan } from "./start/empty.js";
import { offerExamples } from "./start/examples.js";
import { Question } from "./start/question.js";

/** @import {Description} from "./api.js" */

/** @type {Plan | undefined} */
let plan;
/** Counts the attempts to open a plan, so that a slow one cannot overtake a later one. */
let openings = 0;

/**
 * @param {string} name Empty for the first page.
 * @param {boolean} [isNew] Whether it has just been made here, and so is ours to improve unasked.
 */
async function open(name, isNew = false) {
  const opening = ++openings;
  if (location.hash.slice(1) !== name) history.pushState(null, "", `#${name}`);
  notify(name && `Opening ${name}…`, { progress: NaN });
  byId("start").hidden = Boolean(plan || name);
  /** @type {Description[]} */
  let plans = [];
  let model;
  try {
    plans = (await call("GET", "")).items;
    const next = name ? new Model(await call("GET", encodeURIComponent(name))) : undefined;
    await next?.open();
    model = next;
    if (opening === openings) notify();
  } finally {
    if (opening === openings) show(model, plans);
    else model?.close();
  }
  if (isNew && opening === openings) plan?.search.polish();
}

/**
 * @param {Model | undefined} model
 * @param {Description[]} plans
 */
function show(model, plans) {
  plan?.close();
  byId("start").hidden = Boolean(model);
  byId("plan").hidden = byId("new-plan").hidden = !model;
  document.title = model ? `${model.name} · coverd` : "coverd";
  const options = plans.map(({ name }) => element("option", { value: name, selected: name === model?.name }, name));
  fill(byId("plans"), !model && element("option", { value: "" }, "Open a plan…"), ...options);
  byId("plans").hidden = plans.length === 0;
  plan = model && new Plan(model, open);
  scrollTo(0, 0);
}

/** @param {string} name */
const openNew = (name) => open(name, true);
const question = new Question(openNew);
offerExamples(openNew);
offerEmptyPlan(open);

listenForDrops(() => {
  const current = plan;
  if (!current)
    return [{ label: "Drop one, two or three files", take: (files, target) => question.take(files, target) }];
  const { nouns, demands, candidates } = current.model;
  return [
    { label: `Add to the ${nouns.demand}s`, take: (files) => addFile(current, demands, files) },
    { label: `Add to the ${nouns.candidate}s`, take: (files) => addFile(current, candidates, files) },
    {
      label: "Start a new plan",
      take: (files) =>
        open("")
          .then(() => question.clear())
          .then(() => question.take(files)),
    },
  ];
});
byId("dismiss").onclick = () => notify();
byId("plans").onchange = reporting(() => open(byId("plans", HTMLSelectElement).value));
const openFromAddress = reporting(() => open(location.hash.slice(1)));
addEventListener("hashchange", () => openFromAddress());
openFromAddress();
