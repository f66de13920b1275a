// What the dialogs share: reading fields, and sending with errors in words.

import { get } from "../api.js";
import { choose, show } from "../dom.js";

const READERS = {
  number: (field) => field.valueAsNumber,
  checkbox: (field) => field.checked || undefined,
};

/** The named fields inside an element that are filled in and not hidden. */
export function filled(element) {
  const fields = [...element.querySelectorAll("[name]")].filter(
    (field) => field.value.trim() && !field.closest("[hidden]"),
  );
  const pairs = fields.map((field) => [
    field.name,
    READERS[field.type] ? READERS[field.type](field) : field.value.trim(),
  ]);
  return Object.fromEntries(pairs.filter(([, value]) => value !== undefined));
}

/** Productions for successive rounds, or undefined for none. */
export function parsePlan(text) {
  // "1,200" could be one round or two, and a silent misreading is worse than a question.
  if (/\d,\d/.test(text))
    throw new Error("Put a space between the rounds of a plan, and write a number as 1200 or 2.5.");
  const words = text.split(/[\s,;]+/).filter(Boolean);
  const wrong = words.find((word) => !/^(\d+\.?\d*|\.\d+)$/.test(word));
  if (wrong) throw new Error(`A plan holds quantities such as 4 5 6, and “${wrong}” is not one.`);
  return words.length ? words.map(Number) : undefined;
}

export async function offerModels(select, usual) {
  const models = await get("models");
  choose(select, [["", usual], ...models.map((name) => [name, name])]);
}

/**
 * Wires a dialog's form to `send`, and returns a function that calls `prepare` and opens it.
 * `explain(error)` may act on a refusal, and returns the words to show.
 */
export function dialogForm(dialog, { prepare, send, explain = (error) => error.message }) {
  const [form, problem, button] = ["form", "[role=alert]", "[type=submit]"].map((part) =>
    dialog.querySelector(part),
  );
  const refuse = (error) => {
    if (!dialog.open) dialog.showModal();
    show(problem, explain(error));
  };
  let prepared = null;
  // The browser would refuse a list that `prepare` is still filling, so the check comes after it.
  form.noValidate = true;
  form.onsubmit = async (event) => {
    event.preventDefault();
    if (button.ariaBusy === "true") return;
    show(problem);
    button.ariaBusy = true;
    try {
      await prepared;
      if (form.reportValidity()) {
        await send();
        dialog.close();
      }
    } catch (error) {
      refuse(error);
    }
    button.ariaBusy = false;
  };
  dialog.querySelector(".cancel").onclick = () => dialog.close();
  return (...given) => {
    show(problem);
    prepared = Promise.resolve(prepare(...given)).catch(refuse);
    if (!dialog.open) dialog.showModal();
  };
}
