// The page's elements, and the notice at its foot. Users' text only ever becomes a text node.

/**
 * @template {HTMLElement} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {T}
 */
export function byId(id, type) {
  const found = document.getElementById(id);
  if (!found || (type && !(found instanceof type))) throw new Error(`the page has no ${id}`);
  return /** @type {T} */ (found);
}

/** @param {string} selector */
export function all(selector) {
  return /** @type {HTMLElement[]} */ ([...document.querySelectorAll(selector)]);
}

/** @typedef {Node | string | false | null | undefined} Child All but nodes and text are left out. */

/**
 * Replaces an element's children. The focus goes back to the control with the same `name`.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  const focused = parent.contains(document.activeElement) && document.activeElement?.getAttribute("name");
  parent.replaceChildren(...children.flatMap((child) => child || []));
  if (focused) /** @type {HTMLElement | null} */ (parent.querySelector(`[name="${CSS.escape(focused)}"]`))?.focus();
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {Child[]} children
 */
export function element(tag, properties, ...children) {
  const made = document.createElement(tag);
  made.append(...children.flatMap((child) => child || []));
  Object.assign(made, properties);
  return made;
}

/**
 * @param {string} label
 * @param {() => unknown} run The user hears of its failure.
 * @param {Partial<HTMLButtonElement>} [properties]
 */
export function button(label, run, properties = {}) {
  return element("button", { type: "button", onclick: reporting(run), ...properties }, label);
}

/**
 * @param {string} name
 * @param {string[][]} choices Each a value and its label.
 * @param {string} value
 */
export function menuOf(name, choices, value) {
  const select = document.createElement("select");
  select.append(...choices.map(([value, label]) => new Option(label, value)));
  select.name = name;
  select.value = value;
  return select;
}

/**
 * Reads and sets a group of radio buttons.
 * @param {string} name
 */
export function radios(name) {
  const inputs = /** @type {HTMLInputElement[]} */ (all(`input[name=${name}]`));
  return {
    get value() {
      return inputs.find((input) => input.checked)?.value ?? "";
    },
    set value(wanted) {
      inputs.forEach((input) => (input.checked = input.value === wanted));
    },
  };
}

/**
 * Shows a dialog, and resolves to its form's values unless it is cancelled.
 * @param {string} id
 * @returns {Promise<Record<string, string> | undefined>}
 */
export async function ask(id) {
  const dialog = byId(id, HTMLDialogElement);
  dialog.returnValue = "";
  dialog.showModal();
  await new Promise((closed) => dialog.addEventListener("close", closed, { once: true }));
  const values = new FormData(dialog.querySelector("form") ?? undefined);
  return dialog.returnValue ? Object.fromEntries([...values].map(([key, value]) => [key, `${value}`])) : undefined;
}

/**
 * Asks a question, and resolves to whether the answer is yes.
 * @param {string} question
 * @param {string} detail
 * @param {string} yes
 */
export async function agrees(question, detail, yes) {
  byId("confirm-question").textContent = question;
  byId("confirm-detail").textContent = detail;
  byId("confirm-yes").textContent = yes;
  return Boolean(await ask("confirm"));
}

/** How long a notice of success stays. */
const NOTICE_MILLISECONDS = 9000;
let fading = 0;

/**
 * @typedef {object} NoticeOptions
 * @property {boolean} [failed]
 * @property {boolean} [stays] Until it is dismissed, as a failure does.
 * @property {number} [progress] From 0 to 1, or NaN for work of unknown length.
 * @property {{label: string, run: () => unknown}} [remedy]
 */

/**
 * Shows a notice, or with no text hides it.
 * @param {string} [text]
 * @param {NoticeOptions} [options]
 */
export function notify(text, { failed = false, stays = failed, progress, remedy } = {}) {
  byId("notice").hidden = !text;
  byId("notice").classList.toggle("failed", failed);
  byId("notice-text").textContent = text ?? "";
  const bar = byId("progress", HTMLProgressElement);
  bar.hidden = progress === undefined;
  if (progress === undefined || Number.isNaN(progress)) bar.removeAttribute("value");
  else bar.value = progress;
  Object.assign(byId("remedy"), {
    hidden: !remedy,
    textContent: remedy?.label,
    onclick: remedy && reporting(remedy.run),
  });
  clearTimeout(fading);
  if (text && !stays && progress === undefined) fading = setTimeout(notify, NOTICE_MILLISECONDS);
}

/** @param {unknown} error */
export function report(error) {
  if (error instanceof DOMException && error.name === "AbortError") return;
  const text = error instanceof Error ? error.message : `${error}`;
  notify(text.charAt(0).toUpperCase() + text.slice(1), { failed: true });
}

/**
 * A handler whose failure the user hears of.
 * @template {unknown[]} Arguments
 * @param {(...given: Arguments) => unknown} handle
 */
export function reporting(handle) {
  return async (/** @type {Arguments} */ ...given) => {
    try {
      await handle(...given);
    } catch (error) {
      report(error);
    }
  };
}

/** @param {number} milliseconds */
export const sleep = (milliseconds) => new Promise((wake) => setTimeout(wake, milliseconds));
