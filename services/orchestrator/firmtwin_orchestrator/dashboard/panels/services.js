// The health of the twin's processes: a word in the top bar, and a table behind it.

import { byId, h, show, table } from "../dom.js";
import { counted, DASH, sentence } from "../format.js";

byId("health").onclick = () => byId("services-dialog").showModal();

/** Null where the orchestrator does not answer. */
export function showServices(services) {
  if (!services) {
    show(byId("health"), h("span.dot.failed"), "No connection");
    show(byId("services"), h("p.blank", "The twin does not answer, so their state is unknown."));
    return;
  }
  const warnings = services.flatMap((service) => service.warnings ?? []);
  show(
    byId("store-warnings"),
    warnings.length > 0 && [h("b", "Check the store. "), warnings.map(sentence).join(" ")],
  );
  const down = services.filter((service) => !service.ready).length;
  const summary = down
    ? `${counted(down, "service")} not ready`
    : `${counted(services.length, "service")} ready`;
  show(byId("health"), h(`span.dot.${down ? "failed" : "running"}`), summary);
  const row = (service) => [
    service.name,
    h("span.state", h(`span.dot.${service.ready ? "running" : "failed"}`), state(service)),
    service.role,
    service.pid ?? DASH,
    service.role === "store" ? DASH : service.restarts,
  ];
  show(
    byId("services"),
    table("Services", ["Service", "State", "Role", "Process", "Restarts"], services.map(row)),
  );
}

function state({ ready, standby, problem }) {
  if (ready) return standby ? "Standing by" : "Ready";
  return problem ? sentence(problem) : "Not ready";
}
