// The first page's form: what must be served, where sites may go, how far they reach, and the goal.

import { asFile, build, call, upload } from "../api.js";
import { all, byId, notify, radios, reporting } from "../dom.js";
import { Card } from "../files/card.js";
import { preview, recognise } from "../files/preview.js";
import { roundUp } from "../map/camera.js";
import { METRES_A_DEGREE } from "../map/globe.js";
import { remember } from "../preferences.js";
import { METRES_IN, capital } from "../words.js";

/**
 * @import {Settings} from "../api.js"
 * @import {Content} from "../files/preview.js"
 */

/** @param {string} id */
const input = (id) => byId(id, HTMLInputElement);
/** @param {string} id */
const menu = (id) => byId(id, HTMLSelectElement);
const [sites, reach, goal] = ["sites", "reach", "new-goal"].map(radios);

export class Question {
  /** @type {Content | undefined} What the first file holds. */
  #content;
  /** @type {File | undefined} The second file, kept while another choice of sites is tried. */
  #sitesFile;
  /** Once the user has set these, they are no longer guessed. */
  #isSet = { radius: false, space: false };
  /** The reading that is under way. One follows another, so that each sees the last one's result. */
  #reading = Promise.resolve();

  /** @param {(name: string) => Promise<void>} open */
  constructor(open) {
    /** @type {Card} */
    this.places = new Card(byId("places-card"), {
      invitation: "Drop a file of places here, or choose one",
      hint: "Villages, customers or incidents, with their coordinates. Excel, CSV, GeoJSON, a zipped shapefile and more.",
      take: (files) => this.take(files, this.places.container),
      changed: () => this.#update(),
    });
    /** @type {Card} */
    this.sites = new Card(byId("sites-card"), {
      invitation: "Drop a file of possible sites here, or choose one",
      hint: "It may say what each costs, and which are there already.",
      take: (files) => this.take(files, this.sites.container),
      changed: () => this.#update(),
    });
    /** @type {Card} */
    this.links = new Card(byId("links-card"), {
      invitation: "Drop the table here, or choose it",
      hint: "A row for each place and site, by their ids, with the time or distance between them.",
      take: (files) => this.take(files, this.links.container),
      changed: () => this.#update(),
    });
    for (const choice of all(".choices input")) choice.onchange = reporting(() => this.#update());
    menu("space").onchange = reporting(() => {
      this.#isSet.space = true;
      return this.#update();
    });
    input("new-radius").oninput = menu("new-unit").oninput = () => {
      this.#isSet.radius = true;
      this.#arrange();
    };
    byId("swap").onclick = reporting(() => this.#place({ places: this.#sitesFile, sites: this.places.file }));
    byId("question").onsubmit = reporting((/** @type {Event} */ event) => {
      event.preventDefault();
      return this.#submit(open);
    });
    this.#arrange();
  }

  clear() {
    byId("question", HTMLFormElement).reset();
    [this.#content, this.#sitesFile, this.#isSet] = [undefined, undefined, { radius: false, space: false }];
    [this.places, this.sites, this.links].forEach((card) => card.hold());
    this.#arrange();
  }

  /**
   * Gives one file to the card that it was dropped on, or else to the first free one. Several are
   * told apart by what they hold.
   * @param {File[]} files
   * @param {Element} [target]
   */
  async take(files, target) {
    if (files.length > 3)
      throw new Error("A plan takes up to three files: places, sites and a table. A shapefile goes in one zip.");
    const slot = /** @type {const} */ (["places", "sites", "links"]).find((it) =>
      this[it].container.parentElement?.contains(target ?? null),
    );
    if (files.length === 1 && (slot || !this.places.file)) return this.#place({ [slot ?? "places"]: files[0] });

    notify("Reading…", { progress: NaN });
    const known = await Promise.all(files.map(async (file) => ({ file, ...(await recognise(file, {})) })));
    const tables = await Promise.all(
      known.map(async ({ file, kind }) => {
        return kind === "unknown" && !(await preview(file, "links", { shape: "table" }, {})).refusal;
      }),
    );
    notify();
    const links =
      known.find((_, at) => tables[at]) ??
      (files.length === 3 ? known.find(({ kind }) => kind === "unknown") : undefined);
    // What must be served is points rather than areas, has weights, and is the longer list.
    /** @param {Content} content */
    const rank = ({ kind, preview }) =>
      Number(kind !== "polygons") * 4e9 + Number("weight" in preview.columns) * 2e9 + preview.written;
    const lists = known
      .filter((it) => it !== links)
      .sort((a, b) => rank(b) - rank(a))
      .map(({ file }) => file);
    if (lists.length > 2)
      throw new Error("These are three lists of places. Drop two; more can be added to the plan later.");
    const [places, sites] = files.length === 1 ? [undefined, lists[0]] : lists;
    return this.#place({ places, sites, links: links?.file });
  }

  /** @param {{places?: File, sites?: File, links?: File}} files */
  async #place({ places, sites: second, links }) {
    if (places) {
      this.places.hold(places);
      [this.#content, this.#isSet.space] = [undefined, false];
      input("new-name").value = places.name.replace(/(\.\w+)?(\.gz)?$/i, "");
    }
    if (links) {
      this.links.hold(links);
      reach.value = "table";
    }
    if (second) {
      [this.#sitesFile, sites.value] = [second, "file"];
      this.sites.hold(second);
      if (reach.value !== "table") reach.value = (await recognise(second, {})).kind === "polygons" ? "polygon" : "disk";
    }
    await this.#update();
  }

  /** Brings the form and the previews into line with the choices. */
  #update() {
    byId("obstacle").hidden = true;
    this.#arrange();
    const reading = this.#reading.then(async () => {
      const { file, parameters } = this.places;
      if (file && (this.#content?.kind ?? "unknown") === "unknown") {
        const content = await recognise(file, parameters);
        if (file !== this.places.file) return;
        this.#content = content;
        if (!this.#isSet.space && content.kind !== "spans") menu("space").value = content.space;
        this.#arrange();
      }
      // The exact radius and goal hardly change how a file is read, and would have it sent again at each keystroke.
      const { shape, space, problem, budget, target } = this.#settings();
      const settings = {
        shape,
        space,
        problem,
        radius: shape === "disk" ? 1000 : undefined,
        budget: (budget ?? target) && 1,
      };
      await Promise.all(
        this.#cards().map((card) => {
          return card.read(
            card === this.links ? "links" : card === this.places && !problem ? "points" : "ranges",
            settings,
          );
        }),
      );
      this.#suggestRadius();
      this.#arrange();
    });
    this.#reading = reading.catch(() => {});
    return reading;
  }

  /** Shows the parts of the form that apply. */
  #arrange() {
    const isSpans = this.#content?.kind === "spans";
    if (sites.value === "anywhere" || (sites.value === "same" && reach.value === "polygon")) reach.value = "disk";
    all("[name=reach]").forEach((choice) => {
      const { value } = /** @type {HTMLInputElement} */ (choice);
      choice.toggleAttribute(
        "disabled",
        value === "polygon" ? sites.value !== "file" : value === "table" && sites.value === "anywhere",
      );
    });
    const [wanted, leader] = sites.value === "same" ? [this.places.file, this.places] : [this.#sitesFile, undefined];
    if (this.sites.file !== wanted) this.sites.hold(wanted, leader);
    this.sites.container.hidden = sites.value === "anywhere" || (sites.value === "same" && !wanted);
    this.links.container.hidden = reach.value !== "table";
    all("[data-siting]").forEach((step) => (step.hidden = isSpans));
    for (const part of all("[data-when]")) {
      const { when } = part.dataset;
      part.hidden =
        ![reach.value, goal.value].includes(when ?? "") || (when === "all" && (isSpans || sites.value === "anywhere"));
      // A field that is hidden must not keep the form from being sent.
      for (const field of part.querySelectorAll("input")) field.disabled = Boolean(field.closest("#question [hidden]"));
    }
    byId("spans").hidden = !isSpans;
    byId("space-choice").hidden = !this.#content || isSpans;
    byId("swap").hidden = !(this.places.file && this.#sitesFile && sites.value === "file");

    const [isOnGlobe, weight] = [menu("space").value === "lonlat", this.places.preview?.columns.weight];
    const cost = sites.value !== "anywhere" && this.sites.preview?.columns.cost;
    menu("new-unit").hidden = !isOnGlobe;
    byId("new-radius-hint").textContent =
      (isOnGlobe ? "as the crow flies" : "in the unit of x and y") + (this.#isSet.radius ? "" : " (only our guess)");
    const existing =
      sites.value !== "anywhere" && this.sites.preview?.columns.pinned ? ", with those already there" : "";
    byId("new-budget-hint").textContent =
      (cost ? `in the unit of “${cost}”` : isSpans ? "moments" : "sites") + existing;
    byId("new-target-hint").textContent = weight ? `% of “${weight}”` : `% of the ${isSpans ? "spans" : "places"}`;
    byId("solve").textContent = isSpans ? "Find the moments" : "Find the sites";
  }

  /** A round radius at which some dozens of sites reach all places. */
  #suggestRadius() {
    const { extent, written = 0 } = this.places.preview ?? {};
    if (this.#isSet.radius || !extent) return;
    const scale = menu("space").value === "lonlat" ? METRES_A_DEGREE / METRES_IN[menu("new-unit").value] : 1;
    const span = Math.max((extent[2] - extent[0]) / 2, extent[3] - extent[1]) * scale;
    input("new-radius").value = `${Number(roundUp(span / Math.min(30, 2 * Math.sqrt(written)) || 1).toPrecision(1))}`;
  }

  /** The cards whose files make the plan, in the order in which they are sent. */
  #cards() {
    if (this.#content?.kind === "spans") return [this.places];
    return [this.sites, this.places, this.links].filter((card) => card.file && !card.container.hidden);
  }

  /** @returns {Settings} */
  #settings() {
    const need = input("new-need");
    const aim = {
      budget: goal.value === "budget" ? input("new-budget").valueAsNumber : undefined,
      target: goal.value === "target" ? input("new-target").valueAsNumber / 100 : undefined,
      need: !need.disabled && need.valueAsNumber > 1 ? need.valueAsNumber : undefined,
    };
    if (this.#content?.kind === "spans")
      return { shape: "interval", problem: "hitting", space: this.#content.space, ...aim };
    const [shape, space] = [reach.value, menu("space").value];
    const unit = space === "lonlat" ? METRES_IN[menu("new-unit").value] : 1;
    const radius =
      shape === "disk"
        ? input("new-radius").valueAsNumber * unit
        : shape === "table"
          ? input("new-limit").valueAsNumber
          : NaN;
    const candidates = sites.value === "anywhere" ? "anywhere" : undefined;
    return { shape, space, radius: Number.isNaN(radius) ? undefined : radius, candidates, ...aim };
  }

  /** What keeps the plan from being made, if anything does. */
  #obstacle() {
    const unready = this.#cards().find((card) => !card.isReady);
    if (unready) return `The file ${unready.file?.name} cannot be read yet. The message under it says why.`;
    if (this.#content?.kind === "spans") return undefined;
    // A table names its places and sites, so their own files only add to it.
    if (reach.value === "table") return this.links.file ? undefined : "Choose the table in step 3.";
    if (!this.places.file) return "Choose a file of places in step 1.";
    return sites.value === "file" && !this.sites.file
      ? "Choose a file of sites in step 2, or one of its other answers."
      : undefined;
  }

  /** @param {(name: string) => Promise<void>} open */
  async #submit(open) {
    const solve = byId("solve", HTMLButtonElement);
    solve.disabled = true;
    try {
      await this.#update();
      const obstacle = this.#obstacle();
      if (obstacle) throw new Error(obstacle);
      /** @type {string[]} */
      let surprises = [];
      const name = await build(
        input("new-name").value,
        this.#settings(),
        async (name) => (surprises = await this.#fill(name)),
      );
      await open(name);
      this.clear();
      if (surprises.length > 0) notify(capital(surprises.join(". ")) + ".", { stays: true });
    } catch (error) {
      notify();
      Object.assign(byId("obstacle"), {
        hidden: false,
        textContent: capital(error instanceof Error ? error.message : `${error}`),
      });
      byId("obstacle").scrollIntoView({ block: "nearest" });
    } finally {
      solve.disabled = false;
    }
  }

  /**
   * Sends the files, and returns what the server said of the whole that no preview had said.
   * @param {string} name
   */
  async #fill(name) {
    /** @type {string[]} */
    let last = [];
    // What is said of an earlier file, such as that nothing reaches its places yet, a later one mends.
    for (const card of this.#cards()) last = (await card.send(name)).notes;
    if (this.#content?.kind === "spans") {
      // Any moment can be moved to the next end of a span without leaving one.
      const { items } = await call("GET", `${name}/ranges`);
      await upload(
        `${name}/points`,
        asFile(items.map((/** @type {any} */ { id, hi }) => ({ id: `end of ${id}`, x: hi }))),
      );
      last = [];
    }
    const notes = new Set(
      this.#cards().flatMap(({ file, preview }) => preview?.notes.map((note) => `${file?.name}: ${note}`) ?? []),
    );
    const [points, ranges] = this.#content?.kind === "spans" ? [undefined, this.places] : [this.places, this.sites];
    remember((await call("GET", name)).uid, {
      unit: menu("new-unit").value,
      weight: this.places.preview?.columns.weight,
      points: points?.file && points.nameColumn,
      ranges: ranges.file && ranges.nameColumn,
      notes: [...notes],
    });
    return last.filter((note) => !this.#cards().at(-1)?.preview?.notes.includes(note));
  }
}
