// The banner of what is going wrong now. Each source withdraws its problem once it has passed.

import { byId, h, show } from "./dom.js";

const problems = new Map();

export function report(source, message) {
  if (message) problems.set(source, message);
  else problems.delete(source);
  const messages = [...new Set(problems.values())];
  show(
    byId("problems"),
    messages.map((text) => h("p.notice.bad", text)),
  );
}
