// Deletes a run, once the reader has said so twice.

import { remove, runPath } from "../api.js";
import { byId, show } from "../dom.js";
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
