// The fields of a what-if, which the plan and a fork share.

import { byId, choose } from "./dom.js";

const CHANGE = /^(?:(.*)\.)?([^.]*)=([^=]*)$/;

export class WhatIfFields {
  #firms = [];

  constructor(host) {
    host.append(byId("what-if").content.cloneNode(true));
    [this.rows, this.fit] = [".what-if-rows", "details"].map((part) => host.querySelector(part));
    [this.elasticity, this.instrument] = this.fit.querySelectorAll("input");
    host.querySelector("button").onclick = () => this.#addRow().querySelector("select").focus();
  }

  #addRow(text = "") {
    const [, firm = "", figure = "demand", value = ""] = CHANGE.exec(text) ?? [];
    this.rows.append(byId("what-if-row").content.cloneNode(true));
    const [what, whose, by] = this.rows.lastElementChild.querySelectorAll("select, input");
    const names = new Set([...this.#firms, firm].filter(Boolean));
    choose(whose, [["", "Every firm"], ...[...names].map((name) => [name, name])], firm);
    [what.value, by.value] = [figure, value];
    return this.rows.lastElementChild;
  }

  /** `changes` are texts such as "Birch.price=-10%". Only real data need a fit. */
  fill(firms, needsFit, { changes = [], elasticity, instrument } = {}) {
    this.#firms = firms;
    this.rows.replaceChildren();
    for (const text of changes.length ? changes : [""]) this.#addRow(text);
    [this.elasticity.value, this.instrument.value] = [elasticity ?? "", instrument ?? ""];
    this.fit.hidden = !needsFit;
    this.fit.open = Boolean(elasticity || instrument);
  }

  /** As `fill` takes it. A row with no change is left out. */
  read() {
    const changes = [...this.rows.children].flatMap((row) => {
      const [figure, firm, value] = [...row.querySelectorAll("select, input")].map((f) => f.value);
      return value.trim() ? [`${firm && `${firm}.`}${figure}=${value.trim()}`] : [];
    });
    const given = (input) => input.value.trim() || null;
    return { changes, elasticity: given(this.elasticity), instrument: given(this.instrument) };
  }

  /** Where a refusal asks for the elasticity, its field comes forward. Returns the words to show. */
  explain(message) {
    const reworded = message
      .replace("--elasticity", "“Price elasticity”")
      .replace("--instrument", "“Instrument”");
    if (reworded !== message && !this.fit.open) {
      this.fit.open = true;
      this.elasticity.focus();
    }
    return reworded;
  }
}

/** The changes as a request's body takes them: {"Birch.price": "-10%"}. */
export function asMapping(changes) {
  const pairs = changes.map((text) => /^(.*)=([^=]*)$/.exec(text).slice(1));
  if (new Map(pairs).size < pairs.length) throw new Error("A figure is changed twice.");
  return Object.fromEntries(pairs);
}
