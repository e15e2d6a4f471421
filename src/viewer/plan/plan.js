// An open plan: keeps the map and the panels in step with the model, and holds what is selected.

import { all, byId, element, fill, report, reporting } from "../dom.js";
import { Scene } from "../map/scene.js";
import * as stage from "../map/stage.js";
import { Names } from "../names.js";
import { capital } from "../words.js";
import { Data } from "./data.js";
import { Edits } from "./edits.js";
import { offerFinder } from "./finder.js";
import { Goal } from "./goal.js";
import { describe, inspect } from "./inspector.js";
import { listChosen, listLeftOut } from "./listing.js";
import { freshId, isPlaceable, madeAt } from "./placing.js";
import { Search } from "./search.js";
import { showVerdict, weightName, wordsFor } from "./verdict.js";

/**
 * @import {Side} from "../api.js"
 * @import {State} from "../map/scene.js"
 * @import {Model, Reference} from "../model.js"
 */

const tabs = all("#tabs button");

export class Plan {
  /** @type {Reference[]} The selected item, and then others at the same place. */
  selection = [];
  /** @type {{act: (pixel: [number, number]) => Promise<void>, tool?: HTMLElement} | undefined} What the next click does. */
  #aim;
  #tab = "chosen";
  /** @type {Record<string, {render: () => void}>} */
  #panels;
  /** What was last shown, to tell what is new. */
  #shown;

  /**
   * @param {Model} model
   * @param {(name: string, isNew?: boolean) => Promise<void>} open Goes to another plan.
   */
  constructor(model, open) {
    this.model = model;
    this.open = open;
    this.names = new Names(model);
    this.scene = new Scene(model);
    this.edits = new Edits(model);
    this.search = new Search(model);
    this.#panels = {
      chosen: listChosen(this),
      "left-out": listLeftOut(this),
      goal: new Goal(this),
      data: new Data(this),
    };
    this.#shown = { chosen: model.chosen, count: this.#count(), kind: this.scene.kind };
    this.#wire();
    this.aim();
    this.#showTab(this.#tab);
    this.render();
    stage.show({
      scene: this.scene,
      names: this.names,
      describe: (it) => describe(this, it),
      click: (...pixel) => this.#click(pixel),
    });
    model.onChange = (error) => (error ? report(error) : this.render());
  }

  close() {
    this.model.close();
    stage.show();
    onkeydown = null;
  }

  render() {
    const { model, scene } = this;
    scene.update();
    showVerdict(model);
    this.#showLegend();
    this.#showSelection();
    const before = this.#shown;
    this.#shown = { chosen: model.chosen, count: this.#count(), kind: scene.kind };
    // A file has come into a plan that was all but empty.
    if (this.#shown.count > 2 * before.count + 2 || scene.kind !== before.kind) stage.fit();
    stage.redraw(
      [...model.chosen.keys()].filter((id) => !before.chosen.has(id)).map((id) => ({ side: model.candidates, id })),
    );
  }

  /**
   * @param {Reference[]} selection
   * @param {{reveals?: boolean, focuses?: boolean}} [options]
   */
  select(selection, { reveals, focuses } = {}) {
    this.selection = selection;
    this.#showSelection();
    if (reveals) stage.reveal(selection[0]);
    if (focuses) byId("inspector").focus();
  }

  /**
   * Has the next click on the map do something other than select, or with no arguments, ends that.
   * @param {string} [prompt]
   * @param {(pixel: [number, number]) => Promise<void>} [act]
   * @param {HTMLElement} [tool] The button that stays pressed meanwhile.
   */
  aim(prompt, act, tool) {
    this.#aim = act && { act, tool };
    Object.assign(byId("prompt"), { hidden: !prompt, textContent: `${prompt}. Esc cancels.` });
    byId("canvas").classList.toggle("aiming", Boolean(act));
    for (const button of all("#add-demand, #add-candidate")) button.ariaPressed = `${button === tool}`;
    if (act) byId("canvas").focus();
  }

  #count() {
    return this.model.items.points.size + (this.model.isAnywhere ? 0 : this.model.items.ranges.size);
  }

  /** @param {[number, number]} pixel */
  async #click(pixel) {
    const aim = this.#aim;
    this.aim();
    if (aim) return aim.act(pixel);
    this.select(this.scene.pick(stage.camera, ...pixel).slice(0, 8));
    return byId("inspector").scrollIntoView({ block: "nearest" });
  }

  /**
   * @param {Side} side
   * @param {string} noun
   * @param {[number, number]} pixel
   */
  async #add(side, noun, pixel) {
    const id = freshId(noun);
    const pin = this.model.isAnywhere && side === "ranges" ? { pinned: true } : {};
    await this.edits.write(
      `Added a ${noun}`,
      { side, id },
      { id, ...madeAt(this.scene, stage.camera, side, pixel), ...pin },
    );
    this.select([{ side, id }]);
  }

  #showSelection() {
    const {
      model,
      selection: [reference],
    } = this;
    const served = [];
    if (reference?.side === model.candidates && model.chosen.has(reference.id)) {
      for (const [id, { served_by: server }] of model.services) if (server === reference.id) served.push(id);
    }
    stage.select(reference, reference?.side === model.demands ? [reference.id] : served);
    inspect(this, this.selection);
    this.#panels[this.#tab].render();
  }

  #showLegend() {
    const {
      model,
      scene: { layers },
    } = this;
    const { demand, candidate } = model.nouns;
    /** @type {[Side, State, string][]} */
    const entries = [
      [model.candidates, "chosen", `Chosen ${candidate}`],
      [model.candidates, "pinned", `Pinned ${candidate}`],
      [model.candidates, "idle", `Other ${candidate}`],
      [model.demands, "served", `${capital(demand)}, served`],
      [model.demands, "unserved", capital(wordsFor(model, "unserved"))],
      [model.demands, "unreachable", capital(wordsFor(model, "unreachable"))],
    ];
    const present = entries.filter(([side, state]) => layers[side].groups[state]);
    const sizing = model.isWeighted && element("li", {}, `Size shows ${weightName(model)}`);
    fill(byId("legend"), ...present.map(([, state, words]) => element("li", {}, stage.symbol(state), words)), sizing);
  }

  /** @param {string} shown */
  #showTab(shown) {
    this.#tab = shown;
    for (const tab of tabs) {
      const id = tab.id.replace("tab-", "");
      Object.assign(tab, { ariaSelected: `${id === shown}`, tabIndex: id === shown ? 0 : -1 });
      byId(id).hidden = id !== shown;
    }
    this.#panels[shown].render();
  }

  #wire() {
    const { model } = this;
    offerFinder(this);
    tabs.forEach((tab, at) => {
      tab.onclick = () => this.#showTab(tab.id.replace("tab-", ""));
      tab.onkeydown = ({ key }) => {
        const next =
          key === "ArrowRight" ? tabs[(at + 1) % tabs.length] : key === "ArrowLeft" ? tabs.at(at - 1) : undefined;
        next?.focus();
        next?.click();
      };
    });
    for (const role of /** @type {const} */ (["demand", "candidate"])) {
      const [tool, side, noun] = [byId(`add-${role}`), model[`${role}s`], model.nouns[role]];
      Object.assign(tool, { textContent: `Add ${noun}`, hidden: !isPlaceable(this.scene, side) });
      tool.onclick = () => {
        if (this.#aim?.tool === tool) this.aim();
        else this.aim(`Click where the new ${noun} goes`, (pixel) => this.#add(side, noun, pixel), tool);
      };
    }
    byId("undo").onclick = reporting(() => this.edits.undo());
    byId("optimize").onclick = reporting(() => this.search.toggle());
    onkeydown = (event) => {
      const { key, target } = event;
      if (event.defaultPrevented || document.querySelector("dialog[open]")) return;
      if (key === "Escape" && this.#aim) this.aim();
      else if (key === "Escape" && this.selection.length > 0) {
        this.select([]);
        byId("canvas").focus();
      } else if (
        key === "z" &&
        (event.ctrlKey || event.metaKey) &&
        !(target instanceof HTMLInputElement && target.type !== "range")
      ) {
        byId("undo").click();
      }
    };
  }
}
