// The ways to read a file. When a refusal asks for one, its field comes forward.

import { byId, h } from "../dom.js";
import { titled } from "../format.js";

// These are choices of the owner's, and not a matter of how the file is spelled.
const UP_FRONT = ["every", "price", "drivers"];

const fields = new Map();
// An option that a refusal gives several times, while its field still shows them all.
const lists = new Map();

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
  byId("asked-options").replaceChildren(...UP_FRONT.map((name) => fields.get(name)));
  lists.clear();
}

export function givenReadOptions() {
  const given = [...fields].map(([name, { control }]) => [name, control.value.trim()]);
  const values = (name, text) => (lists.get(name)?.join(", ") === text ? lists.get(name) : text);
  return Object.fromEntries(
    given.filter(([, text]) => text).map(([name, text]) => [name, values(name, text)]),
  );
}

const FILLED_IN = "The options that read it are filled in below: check them, and try again.";

/** Fills in an option that a refusal says will read the file, and returns its field. */
function fillIn([name, value]) {
  lists.set(name, [value].flat());
  fields.get(name).control.value = lists.get(name).join(", ");
  return fields.get(name);
}

/** A message names an option as `--date-order`, as `date_order`, or first, as in "Sheet: ...". */
const MENTION = /--([a-z]+(?:-[a-z]+)*)|\b([a-z]+(?:_[a-z]+)+)\b|^([a-z]+)(?=:)|\b([a-z]+)(?==)/gi;

/** Brings forward the fields that a refusal names, and returns its words with their labels. */
export function askFor({ message, options = {} }) {
  const asked = Object.entries(options).map(fillIn);
  // The last line gives the same options as a command's flags.
  const problem = asked.length ? message.replace(/[^\n]*$/, FILLED_IN) : message;
  const reworded = problem.replace(MENTION, (mention, ...spellings) => {
    const name = spellings.slice(0, 4).find(Boolean).toLowerCase().replaceAll("-", "_");
    if (!fields.has(name)) return mention;
    asked.push(fields.get(name));
    return `“${titled(name)}”`;
  });
  byId("asked-options").prepend(...asked);
  asked[0]?.control.focus();
  return reworded;
}
