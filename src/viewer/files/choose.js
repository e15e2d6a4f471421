// Getting files from the user: by the system's dialog, or dropped on the page.

import { byId, element, fill, reporting } from "../dom.js";

/** @typedef {{label: string, take: (files: File[], target?: Element) => unknown}} Zone */

/**
 * @param {(files: File[]) => unknown} take Is not called if the user cancels.
 * @param {boolean} [multiple]
 */
export function chooseFiles(take, multiple = false) {
  const chooser = byId("file", HTMLInputElement);
  chooser.multiple = multiple;
  chooser.onchange = reporting(() => {
    const files = [...(chooser.files ?? [])];
    chooser.value = "";
    return files.length > 0 && take(files);
  });
  chooser.click();
}

/** @param {() => Zone[]} zones What a drop could mean now. Several are shown side by side; the last is the default. */
export function listenForDrops(zones) {
  const overlay = byId("drop");
  let leaving = 0;
  addEventListener("dragover", (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    if (overlay.hidden && zones().length > 1) {
      fill(overlay, ...zones().map(({ label }) => element("div", {}, label)));
      overlay.hidden = false;
    }
    for (const zone of overlay.children) zone.classList.toggle("over", zone === event.target);
    // Browsers repeat dragover while a file hovers, and are less dependable about dragleave.
    clearTimeout(leaving);
    leaving = setTimeout(() => (overlay.hidden = true), 600);
  });
  addEventListener(
    "drop",
    reporting((/** @type {DragEvent} */ event) => {
      const files = [...(event.dataTransfer?.files ?? [])];
      overlay.hidden = true;
      if (files.length === 0) return undefined;
      event.preventDefault();
      const target = event.target instanceof Element ? event.target : undefined;
      return zones()
        .at([...overlay.children].findIndex((zone) => zone === target))
        ?.take(files, target);
    }),
  );
}
