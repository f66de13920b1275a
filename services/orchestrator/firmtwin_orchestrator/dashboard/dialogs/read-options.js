// The ways to read a file. When a refusal asks for one, its field comes forward.

import { byId, h } from "../dom.js";
import { titled } from "../format.js";

const fields = new Map();

function field({ name, description, choices }) {
  const input = choices.length
    ? h(
        "select",
        { name },
        h("option", { value: "" }, "Default"),
        choices.map((value) => h("option", { value }, value)),
      )
    : h("input", { name, autocomplete: "off" });
  return h("label", titled(name), input, h("small", description));
}

export function offerReadOptions(options) {
  for (const option of options) fields.set(option.name, field(option));
  byId("read-options").replaceChildren(...fields.values());
  byId("asked-options").replaceChildren();
}

/** A message names an option as `--date-order`, as `date_order`, or first, as in "Sheet: ...". */
const MENTION = /--([a-z]+(?:-[a-z]+)*)|\b([a-z]+(?:_[a-z]+)+)\b|^([a-z]+)(?=:)|\b([a-z]+)(?==)/gi;

/** Brings forward the fields that a message names, and returns it with their labels. */
export function askFor(message) {
  const asked = [];
  const reworded = message.replace(MENTION, (mention, ...spellings) => {
    const name = spellings.slice(0, 4).find(Boolean).toLowerCase().replaceAll("-", "_");
    if (!fields.has(name)) return mention;
    asked.push(fields.get(name));
    return `“${titled(name)}”`;
  });
  byId("asked-options").append(...asked);
  asked[0]?.control.focus();
  return reworded;
}
