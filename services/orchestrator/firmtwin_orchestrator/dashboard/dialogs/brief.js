// The dialogs that ask one thing: to rename a run, delete it, or withdraw one of its periods.

import { patch, remove, runPath } from "../api.js";
import { byId, choose, show } from "../dom.js";
import { dialogForm } from "./form.js";

export function setUpDeleting(scene, whileDeleting) {
  let id = null;
  const open = dialogForm(byId("delete-dialog"), {
    prepare(run) {
      id = run.id;
      show(byId("delete-name"), run.name);
    },
    send: () => whileDeleting(id, () => remove(runPath(id))),
  });
  byId("delete").onclick = () => open(scene().run);
}

export function setUpRenaming(scene, onRun) {
  const field = byId("new-name");
  let id = null;
  const open = dialogForm(byId("rename-dialog"), {
    prepare: (run) => ([id, field.value] = [run.id, run.name]),
    send: async () => onRun(await patch(runPath(id), { name: field.value.trim() })),
  });
  byId("rename").onclick = () => {
    open(scene().run);
    field.select();
  };
}

export function setUpWithdrawing(scene, onChange) {
  const field = byId("withdrawn-period");
  let id = null;
  const open = dialogForm(byId("withdraw-dialog"), {
    prepare({ run }) {
      id = run.id;
      // A slip in a date most often puts its period last.
      const periods = run.feed.open_periods;
      choose(
        field,
        periods.map((period) => [period, period]),
        periods.at(-1),
      );
    },
    async send() {
      await remove(runPath(id, "observations"), { period: field.value });
      await onChange();
    },
  });
  byId("notices").onclick = (event) => {
    if (event.target.matches(".withdraw")) open(scene());
  };
}
