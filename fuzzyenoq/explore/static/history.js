// The user's work and all its earlier versions, kept in the browser through a reload.
// A version has the study's `text`, the `start` that it is compared with, and a file `name`.
const MOST_VERSIONS = 200;

// The tab's own copy comes first, so that two tabs do not take each other's work.
const STORES = ["sessionStorage", "localStorage"];

function stored(key) {
  try {
    return STORES.map((store) => JSON.parse(window[store].getItem(key))).find(Boolean);
  } catch {
    return undefined; // the browser may forbid storage
  }
}

export class History {
  #key;
  #gesture = null;

  constructor(name, fileText) {
    const opened = { text: fileText, start: fileText, name };
    this.#key = `fuzzyenoq:${name}`;
    const kept = stored(this.#key) ?? { fileText, now: opened, past: [], future: [] };
    Object.assign(this, kept, { fileText });
    // The file has changed since: show it, and leave the earlier work one Undo away.
    if (kept.fileText !== fileText) this.change(opened);
  }

  // Changes with the same gesture, such as one drag, are undone together.
  change(parts, gesture = null) {
    if (Object.entries(parts).every(([key, value]) => this.now[key] === value)) return;
    if (gesture === null || gesture !== this.#gesture) this.past.push(this.now);
    this.past = this.past.slice(-MOST_VERSIONS);
    [this.now, this.future, this.#gesture] = [{ ...this.now, ...parts }, [], gesture];
    this.#store();
  }

  undo() {
    this.#move(this.past, this.future);
  }

  redo() {
    this.#move(this.future, this.past);
  }

  #move(from, to) {
    if (!from.length) return;
    to.push(this.now);
    [this.now, this.#gesture] = [from.pop(), null];
    this.#store();
  }

  #store() {
    for (const store of STORES) {
      // If the store is full, the present text matters more than its past.
      for (const kept of [this, { ...this, past: [], future: [] }]) {
        try {
          window[store].setItem(this.#key, JSON.stringify(kept));
          break;
        } catch {
          continue;
        }
      }
    }
  }
}
