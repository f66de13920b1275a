// A part of the page that loads what it shows, and keeps up with a run without crowding it.

import { ApiError } from "./api.js";
import { report } from "./problems.js";

// Rests between loads, in milliseconds.
const SHORTEST_REST = 250;
const PARTIAL_REST = 500;
const LONGEST_REST = 10_000;
const REST_PER_LOAD = 3;
const RETRY_MILLISECONDS = 1500;
const ABANDON_MILLISECONDS = 1000;

const panels = new Set();

/** Stops every panel, and waits for the requests that are under way. */
export const restPanels = () => Promise.all([...panels].map((panel) => panel.update(null)));

export class Panel {
  #scene = null;
  #drawn = {};
  #shown = null;
  #loading = null;
  #timer = null;
  #restedAt = 0;

  /**
   * A scene is {run, firm, firms, other, place, setup}.
   * `subject(scene)` lists what the panel is about: a change there dims it, and loads at once.
   * `progress(scene)` lists what moves on by itself: a change there loads after a rest.
   * `load(scene)` fetches; `draw(scene, data)` shows it, and returns true if more is to come.
   */
  constructor(element, { subject, progress = (scene) => [scene.run.rounds_done], load, draw }) {
    Object.assign(this, { element, load, draw });
    this.keys = (scene) => ({
      subject: JSON.stringify([scene.run.id, scene.run.created, ...subject(scene)]),
      progress: JSON.stringify([scene.run.revision, ...progress(scene)]),
    });
    panels.add(this);
  }

  /** Null while the panel is out of sight. */
  update(scene) {
    this.#scene = scene;
    clearTimeout(this.#timer);
    if (!scene) report(this, null);
    else this.#plan();
    return this.#loading;
  }

  /** Loads again, as after a change that the run's status does not show. */
  reload() {
    this.#drawn = { subject: this.#drawn.subject };
    this.update(this.#scene);
  }

  #plan() {
    const keys = this.keys(this.#scene);
    const isNew = keys.subject !== this.#drawn.subject;
    this.element.ariaBusy = isNew;
    if (!isNew) this.#followPlace();
    if (this.#loading || (!isNew && keys.progress === this.#drawn.progress)) return;
    // A run's last state is not kept waiting, or two panels would disagree for a while.
    const isLast = this.#scene.run.status === "finished" && this.#drawn.progress !== undefined;
    const isUrgent = (isNew || isLast) && keys.subject !== this.#drawn.failed;
    const wait = isUrgent ? 0 : this.#restedAt - performance.now();
    this.#timer = setTimeout(() => (this.#loading = this.#refresh(this.#scene, keys)), wait);
  }

  /** Links and highlights follow the address at once, with the data that are at hand. */
  #followPlace() {
    const { place, firm } = this.#scene;
    if (!this.#shown || JSON.stringify(place) === JSON.stringify(this.#shown.scene.place)) return;
    this.#shown.scene = { ...this.#shown.scene, place, firm };
    this.draw(this.#shown.scene, this.#shown.data);
  }

  /** A slow answer that is no longer wanted must not hold up the next question. */
  #loadWhile(isWanted, scene) {
    let watch;
    const abandoned = new Promise((resolve) => {
      watch = setInterval(() => isWanted() || resolve(), ABANDON_MILLISECONDS);
    });
    const loaded = Promise.resolve(scene).then(this.load);
    return Promise.race([loaded, abandoned]).finally(() => clearInterval(watch));
  }

  async #refresh(scene, keys) {
    const began = performance.now();
    const isWanted = () => this.#scene && this.keys(this.#scene).subject === keys.subject;
    let rest = 0;
    try {
      const data = await this.#loadWhile(isWanted, scene);
      if (isWanted()) {
        this.element.classList.remove("failed");
        this.#shown = { scene, data };
        const isPartial = this.draw(scene, data);
        this.#drawn = isPartial ? { subject: keys.subject } : keys;
        rest = isPartial ? PARTIAL_REST : REST_PER_LOAD * (performance.now() - began);
        report(this, null);
      }
    } catch (error) {
      rest = RETRY_MILLISECONDS;
      if (isWanted()) this.#fail(error, keys);
    }
    this.#restedAt = performance.now() + Math.max(SHORTEST_REST, Math.min(rest, LONGEST_REST));
    this.#loading = null;
    if (this.#scene) this.#plan();
  }

  #fail(error, keys) {
    report(this, error.message);
    if (!(error instanceof ApiError)) console.error(error);
    if (error.mayPass) {
      this.#drawn = { ...this.#drawn, failed: keys.subject };
    } else {
      // What it holds belongs to another firm or round.
      this.element.classList.add("failed");
      this.#shown = null;
      this.#drawn = keys;
    }
  }
}
