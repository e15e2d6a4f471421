// One file: its first rows, which column serves as what, and what the server has to say of it.

import { upload } from "../api.js";
import { button, element, fill, menuOf, notify } from "../dom.js";
import { guessNameColumn } from "../names.js";
import { capital, count, spell } from "../words.js";
import { chooseFiles } from "./choose.js";
import { fieldsOf, optionsFor } from "./fields.js";
import { preview } from "./preview.js";

/**
 * @import {Settings} from "../api.js"
 * @import {Preview, Role} from "./preview.js"
 * @typedef {object} Wiring
 * @property {string} invitation What the empty card asks for.
 * @property {string} hint
 * @property {(files: File[]) => unknown} take Is given the files that the user chooses here.
 * @property {() => unknown} changed Hears that the user has changed how the file is read.
 */

/** Query parameters in the server's advice, such as `?x=lat&y=lon`. One without a value is no cure yet. */
const ADVICE = /\?((?:[a-z_]+=[^\s&;,]*[^\s&;,.]&?)+)/;
/** The refusal of a file with several sheets or layers, which lists them in quotes. */
const SEVERAL = /several (sheet|layer)s with data: (.*); name one/;
/** The note that advises an id column. It speaks of an upload that has happened, and this one has not. */
const FRESH_IDS = /^rows got fresh ids.*?\?(id=[^&\s]+)/;
const BINARY_GEOMETRY = /^0[01][\dA-F]{40,}…?$/i;
/** The value of a column's menu that leaves the choice to the server. No header has a line break in front. */
const AUTOMATIC = "\n";

export class Card {
  /** @type {File | undefined} */
  file;
  /** @type {Record<string, string>} What the user has said of the file, as an upload's parameters. */
  parameters = {};
  /** @type {Preview | undefined} Absent while the file is being read. */
  preview;
  /** @type {string | undefined} The column that the user chose for names. */
  #nameColumn;
  /** @type {Card | undefined} The card whose file this one reads too. */
  #leader;
  /** @type {{role: Role, settings: Settings}} */
  #purpose = { role: "points", settings: { shape: "disk" } };
  #lastRequest = "";
  #showsOptions = false;

  /**
   * @param {HTMLElement} container
   * @param {Wiring} wiring
   */
  constructor(container, wiring) {
    this.container = container;
    this.wiring = wiring;
    container.classList.add("card");
    this.render();
  }

  /**
   * @param {File} [file]
   * @param {Card} [leader] A card that shows the same file, and settles its ids and places.
   */
  hold(file, leader) {
    [this.file, this.#leader, this.parameters, this.#nameColumn] = [file, leader, {}, undefined];
    [this.preview, this.#lastRequest] = [undefined, ""];
    this.render();
  }

  get isReady() {
    return Boolean(this.preview && !this.preview.refusal && this.preview.written > 0);
  }

  /** @returns {string | undefined} */
  get nameColumn() {
    if (this.#leader) return this.#leader.nameColumn;
    const { headers = [], rows = [], columns = {} } = this.preview ?? {};
    const free = headers.filter((header) => !Object.values(columns).includes(header));
    return (
      this.#nameColumn ??
      guessNameColumn(free, (header) => rows.map((row) => row[headers.indexOf(header)]), "id" in columns)
    );
  }

  /**
   * Has the server read the file, unless it has done so in just this way.
   * @param {Role} role
   * @param {Settings} settings
   */
  async read(role, settings) {
    const { file } = this;
    this.#purpose = { role, settings };
    const request = JSON.stringify([role, settings, this.#allParameters()]);
    if (!file || request === this.#lastRequest) return;
    this.#lastRequest = request;
    this.container.ariaBusy = "true";
    const result = await preview(file, role, settings, this.#allParameters()).catch((error) => ({
      headers: [],
      rows: [],
      columns: {},
      notes: [],
      written: 0,
      skipped: 0,
      extent: null,
      refusal: { code: "", detail: error.message },
    }));
    if (file !== this.file || request !== this.#lastRequest) return;
    this.preview = result;
    this.container.ariaBusy = null;
    this.render();
  }

  /**
   * Uploads the file as it is shown.
   * @param {string} name Of the instance.
   * @param {Record<string, string>} [more] Parameters.
   */
  send(name, more = {}) {
    const file = /** @type {File} */ (this.file);
    const query = new URLSearchParams({ ...this.#allParameters(), ...more });
    /** @param {number} share */
    const show = (share) =>
      notify(share < 1 ? `Sending ${file.name}…` : "Solving…", { progress: share < 1 ? share : NaN });
    show(0);
    return upload(`${name}/${this.#purpose.role}?${query}`, file, show);
  }

  render() {
    const { file, preview, wiring } = this;
    const choose = () => chooseFiles(wiring.take, !file);
    if (!file) {
      const zone = button("", choose, { className: "dropzone", name: "choose" });
      zone.append(element("strong", {}, wiring.invitation), element("span", { className: "quiet" }, wiring.hint));
      return fill(this.container, zone);
    }
    const skipped = preview?.skipped ? `, and ${spell(preview.skipped)} skipped` : "";
    const size = !preview ? "reading…" : preview.refusal ? "" : count(preview.written, "row") + skipped;
    const title = element(
      "p",
      { className: "file" },
      element("strong", {}, file.name),
      element("span", { className: "quiet" }, size),
      button("Choose another", choose, { className: "link", name: "choose" }),
    );
    if (!preview) return fill(this.container, !this.#leader && title);
    const fault = preview.refusal?.detail ?? (preview.written === 0 && "it has no rows that can be used");
    const isNew = (/** @type {string} */ message) => !this.#leader?.preview?.notes.includes(message);
    return fill(
      this.container,
      !this.#leader && title,
      !this.#leader && preview.headers.length > 0 && this.#rows(preview),
      preview.headers.length > 0 && this.#fields(preview),
      fault && (this.#leader?.isReady ?? true) && this.#message(fault, "fault"),
      ...preview.notes.filter(isNew).map((note) => this.#message(note, "note")),
      !this.#leader && this.#options(preview),
    );
  }

  #allParameters() {
    const { role } = this.#purpose;
    /** @type {Record<string, string>} */
    const kept = role === "links" ? {} : { keep: "all" };
    return { ...kept, ...this.#leader?.parameters, ...this.parameters };
  }

  /** @param {Record<string, string | undefined>} parameters One that is undefined goes back to its default. */
  #set(parameters) {
    for (const [name, value] of Object.entries(parameters)) {
      if (value === undefined) delete this.parameters[name];
      else this.parameters[name] = value;
    }
    return this.wiring.changed();
  }

  /** @param {Preview} preview */
  #rows({ headers, rows, columns }) {
    const fields = fieldsOf(this.#purpose.role, this.#purpose.settings);
    const uses = headers.map((header) => {
      const labels = fields.filter(({ name }) => columns[name] === header).map(({ label }) => label);
      return labels.join(", ") || (header === this.nameColumn && this.#purpose.role !== "links" ? "Name" : "");
    });
    /** @param {number} at */
    const look = (at) => ({ className: uses[at] ? "used" : "" });
    const head = headers.map((header, at) => element("th", look(at), header, element("small", {}, uses[at])));
    const body = rows.map((row) =>
      element(
        "tr",
        {},
        ...headers.map((_, at) => element("td", look(at), BINARY_GEOMETRY.test(row[at]) ? "(a shape)" : row[at])),
      ),
    );
    const table = element("table", {}, element("thead", {}, element("tr", {}, ...head)), element("tbody", {}, ...body));
    return element("div", { className: "rows", tabIndex: 0, role: "group", ariaLabel: "The first rows" }, table);
  }

  /** @param {Preview} preview */
  #fields({ headers, columns }) {
    /**
     * @param {string} label
     * @param {string} name
     * @param {string[][]} first The choices before the headers.
     * @param {string} value
     * @param {(value: string) => unknown} set
     */
    const menu = (label, name, first, value, set) => {
      const choices = [...first, ...headers.filter(Boolean).map((header) => [header, header])];
      const select = menuOf(name, choices, value);
      select.onchange = () => set(select.value);
      return element("label", {}, label, select);
    };
    const { role, settings } = this.#purpose;
    const fields = fieldsOf(role, settings).filter(({ isTerm }) => isTerm || !this.#leader);
    const menus = fields.map(({ name, label, without }) => {
      const first = without ? [["", without]] : [[AUTOMATIC, this.isReady ? "Automatic" : "Choose…"]];
      const value = this.parameters[name] ?? (headers.includes(columns[name]) ? columns[name] : first[0][0]);
      return menu(label, name, first, value, (header) =>
        this.#set({ [name]: header === AUTOMATIC ? undefined : header }),
      );
    });
    const naming = menu("Name", "name", [["", "The id"]], this.nameColumn ?? "", (header) => {
      this.#nameColumn = header;
      this.render();
    });
    const showsMenus = !this.parameters.layout;
    return showsMenus && element("div", { className: "fields" }, role !== "links" && !this.#leader && naming, ...menus);
  }

  /**
   * The server's words, with a button wherever they advise parameters.
   * @param {string} given
   * @param {"fault" | "note"} className
   */
  #message(given, className) {
    const id = FRESH_IDS.exec(given)?.[1];
    const text = id ? `the rows are numbered, but one column could give their ids: ?${id}` : given;
    const parts = capital(text)
      .replace("add ?skip_invalid", "?skip_invalid")
      .split(ADVICE)
      .map((part, at) => {
        if (at % 2 === 0) return part;
        const cure = Object.fromEntries(new URLSearchParams(part));
        // Only the user's own tick may delete anything.
        delete cure.replace;
        const label = cure.skip_invalid
          ? "skip the bad rows"
          : Object.entries(cure)
              .map((it) => it.join(": "))
              .join(", ");
        return button(label, () => this.#set(cure), { name: `cure-${Object.keys(cure)[0]}` });
      });
    const [, noun, listed] = SEVERAL.exec(text) ?? [];
    if (noun) {
      const names = [...listed.matchAll(/"((?:[^"\\]|\\.)*)"/g)].map(([, name]) => name.replace(/\\(.)/g, "$1"));
      const choices = names.map((name) =>
        button(name, () => this.#set({ [noun]: name }), { name: `cure-${noun}`, value: `${noun}=${name}` }),
      );
      return element("p", { className: "note inline" }, `Which ${noun} is it?`, ...choices);
    }
    const isDuplicate = className === "fault" && this.preview?.refusal?.code === "duplicate_id";
    const renumber = isDuplicate && button("number the rows instead", () => this.#set({ id: "" }), { name: "cure-id" });
    return element("p", { className, role: className === "fault" ? "alert" : null }, ...parts, " ", renumber);
  }

  /** @param {Preview} preview */
  #options(preview) {
    const inputs = optionsFor(this.#purpose.role).map(({ name, label, example, choices }) => {
      const value = this.parameters[name] ?? "";
      const input = choices
        ? menuOf(name, Object.entries(choices), value)
        : element("input", { name, value, placeholder: example });
      input.onchange = () => this.#set({ [name]: input.value.trim() || undefined });
      input.onkeydown = (event) => {
        // Enter would submit the form around the card, with the file read the old way.
        if (event.key !== "Enter" || choices) return;
        event.preventDefault();
        input.blur();
      };
      return element("label", {}, label, input);
    });
    const isNeeded = optionsFor(this.#purpose.role).some(
      ({ name }) => !["skip_invalid", "sheet", "layer"].includes(name) && preview.refusal?.detail.includes(`${name}=`),
    );
    const details = element(
      "details",
      { open: this.#showsOptions || isNeeded },
      element("summary", {}, "More ways to read this file"),
      element("div", { className: "fields" }, ...inputs),
    );
    details.ontoggle = () => (this.#showsOptions = details.open);
    return details;
  }
}
