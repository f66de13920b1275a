// What the reader is looking at. It lives in the address, so links and the back button work.

const COUNTS = ["round", "from", "to", "last", "periods"];
const MAX_ROUND = 999_999;

/** `run`, `firm`, `view`, `compare`, `figure`, a what-if, and the whole numbers in `COUNTS`. */
export function currentPlace() {
  const place = Object.fromEntries(new URLSearchParams(location.hash.slice(1)));
  for (const name of COUNTS) {
    place[name] = /^\d+$/.test(place[name]) ? Math.min(Number(place[name]), MAX_ROUND) : null;
  }
  return place;
}

/** The address of this place with some changes. Null takes a part away. */
export function link(changes, from = currentPlace()) {
  const parts = Object.entries({ ...from, ...changes }).filter(([, value]) => value != null);
  return `#${new URLSearchParams(parts)}`;
}

/** Another run starts afresh, but with the same firm if it has one of that name. */
export const runLink = (run) => link({ run, firm: currentPlace().firm }, {});

export const roundLink = (round) => link({ view: "round", round });

export function go(address, { replace = false } = {}) {
  if (address === location.hash) return;
  history[replace ? "replaceState" : "pushState"](null, "", address);
  dispatchEvent(new HashChangeEvent("hashchange"));
}
