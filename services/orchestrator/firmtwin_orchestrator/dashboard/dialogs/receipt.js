// What adding a file did. Rows that differ from the run's are offered as corrections.

import { post, runPath } from "../api.js";
import { byId, h, list, show } from "../dom.js";
import { counted, sentence } from "../format.js";
import { differences } from "../panels/corrections.js";
import { dialogForm } from "./form.js";

const dialog = byId("receipt-dialog");

let offer = null;

function tally({ accepted, repeated, settled, open, planned, corrected }) {
  return [
    `${counted(accepted, "new row")}, which settled ${counted(settled.length, "period")}.`,
    repeated > 0 && `${counted(repeated, "repeated row")} changed nothing.`,
    corrected > 0 && `${counted(corrected, "row")} completed a period that was unfinished.`,
    planned > 0 && `${counted(planned, "row")} for coming periods.`,
    open.length > 0 && `${counted(open.length, "period")} still open.`,
  ]
    .filter(Boolean)
    .join(" ");
}

function prepare(run, receipt) {
  const { warnings = [], differing = [], notes = [] } = receipt;
  offer = { run, differing, open: receipt.open };
  show(
    byId("receipt"),
    h("p", tally(receipt)),
    warnings.length > 0 &&
      h(
        "div.notice.warn",
        h("b", "Far from what was expected. "),
        "These were stored. If one is a slip, mend the file and add it again.",
        list(warnings.map(({ message }) => sentence(message))),
      ),
    notes.length > 0 && h("div.notice", list(notes.map(sentence))),
  );
  const choice = ({ row, held }) =>
    h(
      "label",
      h("input", { type: "checkbox", checked: true }),
      h("span", `${row.period}, `, h("bdi", row.firm), `: ${differences(held, row)}`),
    );
  byId("differing-rows").replaceChildren(...differing.map(choice));
  byId("differing").hidden = dialog.querySelector("[type=submit]").hidden = !differing.length;
  show(dialog.querySelector(".cancel"), differing.length ? "Keep the old rows" : "Close");
}

/** Returns a function that opens the dialog on a run's receipt. */
export function setUpReceipts(onChange) {
  return dialogForm(dialog, {
    prepare,
    async send() {
      const boxes = byId("differing-rows").querySelectorAll("input");
      const rows = offer.differing.filter((_, at) => boxes[at].checked).map(({ row }) => row);
      if (!rows.length) throw new Error("Tick the rows to apply.");
      // A row of a period that is still open has not been learned from, and is simply replaced.
      const { true: open, false: settled } = Object.groupBy(rows, (row) =>
        offer.open.includes(row.period),
      );
      if (settled) await post(runPath(offer.run.id, "corrections"), settled);
      if (open) await post(runPath(offer.run.id, "observations"), open, { replace: true });
      await onChange();
    },
  });
}
