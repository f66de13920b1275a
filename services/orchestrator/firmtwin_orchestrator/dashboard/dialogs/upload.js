// Starts a run on a file, chosen or dropped anywhere on the page.

import { post } from "../api.js";
import { byId } from "../dom.js";
import { number } from "../format.js";
import { dialogForm, filled, offerModels } from "./form.js";
import { askFor, offerReadOptions } from "./read-options.js";

const LONGEST_NAME = 200;
const dialog = byId("upload-dialog");
const [form, picker, firmRows] = [
  dialog.querySelector("form"),
  byId("upload-file"),
  byId("upload-firms"),
];

function addFirmRow() {
  firmRows.append(byId("firm-row").content.cloneNode(true));
  firmRows.lastElementChild.querySelector("input").focus();
}

function perFirm() {
  const rows = [...firmRows.children].map(filled).filter((row) => Object.keys(row).length);
  if (rows.some((row) => !row.firm)) throw new Error("Give the firm's name beside its costs.");
  if (new Set(rows.map((row) => row.firm)).size < rows.length)
    throw new Error("A firm is listed twice.");
  return rows.length
    ? JSON.stringify(Object.fromEntries(rows.map(({ firm, ...own }) => [firm, own])))
    : null;
}

async function upload(limit) {
  const [file] = picker.files;
  // A browser will not read a file that was mended after it was chosen.
  await file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => {
      throw new Error("The file has changed or cannot be read. Choose it again.");
    });
  if (file.size > limit)
    throw new Error(`The file is over the limit of ${number(limit / 2 ** 20)} MB.`);
  const given = ["upload-settings", "read-options", "asked-options"].map((id) => filled(byId(id)));
  const name = [...file.name.replace(/\p{Cc}/gu, " ")].slice(0, LONGEST_NAME).join("").trim();
  return post("replays", file, Object.assign({ name, firms: perFirm() }, ...given));
}

function takeDrops(open) {
  const hasFiles = (event) => event.dataTransfer.types.includes("Files");
  const highlight = (isOn) => document.body.classList.toggle("dropping", isOn);
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(true);
  });
  addEventListener("dragleave", (event) => event.relatedTarget || highlight(false));
  addEventListener("drop", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    highlight(false);
    const first = new DataTransfer();
    first.items.add(event.dataTransfer.files[0]);
    open(first.files);
  });
}

export function setUpUploads(setup, onRun) {
  const clear = () => {
    form.reset();
    firmRows.replaceChildren();
    offerReadOptions(setup.read_options);
  };
  const open = dialogForm(dialog, {
    prepare(files) {
      // What was said of one file must not silently apply to the next.
      if (!dialog.open) clear();
      if (files) picker.files = files;
      return offerModels(form.elements.model, "Default");
    },
    send: async () => onRun(await upload(setup.max_file_bytes)),
    explain: (error) => askFor(error.message),
  });
  byId("add-firm").onclick = addFirmRow;
  for (const button of document.querySelectorAll(".new-upload")) button.onclick = () => open();
  takeDrops(open);
}
