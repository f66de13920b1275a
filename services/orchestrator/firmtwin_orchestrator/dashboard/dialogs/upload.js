// A file, chosen or dropped anywhere on the page, starts a run or is added to the one in view.

import { post, runPath } from "../api.js";
import { byId, show } from "../dom.js";
import { number } from "../format.js";
import { dialogForm, filled, offerModels } from "./form.js";
import { askFor, givenReadOptions, offerReadOptions } from "./read-options.js";

const LONGEST_NAME = 200;
const dialog = byId("upload-dialog");
const [form, picker, firmRows] = [
  dialog.querySelector("form"),
  byId("upload-file"),
  byId("upload-firms"),
];
const adds = byId("upload-adds");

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

async function chosenFile(limit) {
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
  return file;
}

function showPurpose() {
  const isAdding = adds.checked;
  byId("upload-new").hidden = isAdding;
  show(byId("upload-title"), isAdding ? "Add a file" : "Open a file");
  show(form.querySelector("[type=submit]"), isAdding ? "Add to the run" : "Start");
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

export function setUpUploads(setup, scene, { onRun, onAdded, onScenario }) {
  let feed = null;
  const open = dialogForm(dialog, {
    prepare({ files, isAdding = false }) {
      // What was said of one file must not silently apply to the next.
      if (!dialog.open) {
        form.reset();
        firmRows.replaceChildren();
        offerReadOptions(setup.read_options);
        feed = scene()?.run.kind === "simulation" ? null : scene()?.run;
        byId("upload-purpose").hidden = !feed;
        show(byId("upload-run"), feed?.name);
        adds.checked = isAdding && Boolean(feed);
        showPurpose();
      }
      if (files) picker.files = files;
      return offerModels(form.elements.model, "Default");
    },
    async send() {
      const file = await chosenFile(setup.max_file_bytes);
      if (adds.checked)
        return onAdded(feed, await post(runPath(feed.id, "files"), file, givenReadOptions()));
      const name = [...file.name.replace(/\p{Cc}/gu, " ")].slice(0, LONGEST_NAME).join("").trim();
      const query = {
        name,
        firms: perFirm(),
        ...filled(byId("upload-settings")),
        ...givenReadOptions(),
      };
      onRun(await post("replays", file, query));
    },
    explain: askFor,
  });
  adds.onchange = showPurpose;
  byId("add-firm").onclick = addFirmRow;
  byId("add-file").onclick = () => open({ isAdding: true });
  for (const button of document.querySelectorAll(".new-upload")) button.onclick = () => open({});
  takeDrops((files) =>
    /\.toml$/i.test(files[0].name) ? onScenario(files[0]) : open({ files, isAdding: true }),
  );
}
