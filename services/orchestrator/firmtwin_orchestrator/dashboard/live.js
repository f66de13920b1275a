// Follows one run by server-sent events.

import { address, NO_CONNECTION, runPath } from "./api.js";
import { report } from "./problems.js";

// A start past any round leaves only the `status` events. The panels then fetch what they show,
// which keeps a fast run light, and makes catching up the same as keeping up.
const NO_ROUNDS = 1_000_000;
const RETRY_MILLISECONDS = 1000;

export class LiveRun {
  #id = null;
  #source = null;
  #retry = null;

  constructor({ onStatus, onDeleted }) {
    Object.assign(this, { onStatus, onDeleted });
    // A browser has about six connections to a host, so a hidden tab gives its own up.
    document.addEventListener("visibilitychange", () => this.#connect());
  }

  /** Null follows none. */
  follow(id) {
    if (id === this.#id) return;
    this.#id = id;
    report(this, null);
    this.#connect();
  }

  #connect() {
    clearTimeout(this.#retry);
    this.#source?.close();
    if (!this.#id || document.hidden) return;
    const id = this.#id;
    const source = new EventSource(address(runPath(id, "events"), { start: NO_ROUNDS }));
    this.#source = source;
    source.addEventListener("status", (event) => {
      report(this, null);
      this.onStatus(JSON.parse(event.data));
    });
    source.addEventListener("end", (event) => {
      source.close();
      if (JSON.parse(event.data).status === "deleted") this.onDeleted(id);
    });
    // The browser would try again by itself, but not after a refusal such as 503.
    source.addEventListener("error", () => {
      source.close();
      report(this, NO_CONNECTION);
      this.#retry = setTimeout(() => this.#connect(), RETRY_MILLISECONDS);
    });
  }
}
