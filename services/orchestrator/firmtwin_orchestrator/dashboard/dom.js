// Builds and updates elements. A string is always text, never markup.

export const byId = (id) => document.getElementById(id);

const present = (children) =>
  children.flat(Infinity).filter((child) => child != null && child !== false && child !== "");

/** `h("a.quiet", {href}, "text")`. The attributes may be left out, and a false child is skipped. */
export function h(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element[name] = value;
    else if (value != null && value !== false) setAttribute(element, name, value);
  }
  element.append(...present(children));
  return element;
}

function setAttribute(element, name, value) {
  // The page's security policy allows a style only through the object model.
  if (name === "style") element.style.cssText = value;
  else element.setAttribute(name, value === true ? "" : value);
}

/** Gives the host these children, changing what is there in place so that focus and clicks hold. */
export function show(host, ...children) {
  const wanted = present(children).map((child) =>
    child instanceof Node ? child : new Text(child),
  );
  const old = [...host.childNodes];
  wanted.forEach((node, index) => (old[index] ? patch(old[index], node) : host.append(node)));
  old.slice(wanted.length).forEach((node) => node.remove());
}

function patch(old, node) {
  if (old.nodeName !== node.nodeName) return old.replaceWith(node);
  if (old instanceof Text) {
    if (old.data !== node.data) old.data = node.data;
    return;
  }
  // Whether a <details> is open is the reader's choice.
  for (const name of old.getAttributeNames()) {
    if (name !== "open" && !node.hasAttribute(name)) old.removeAttribute(name);
  }
  for (const { name, value } of node.attributes) {
    if (name !== "open" && old.getAttribute(name) !== value) setAttribute(old, name, value);
  }
  old.onclick = node.onclick;
  show(old, [...node.childNodes]);
}

/** Fills a <select> from [value, label] pairs. */
export function choose(select, pairs, chosen = select.value) {
  show(
    select,
    pairs.map(([value, label]) => h("option", { value }, label)),
  );
  select.value = pairs.some(([value]) => value === chosen) ? chosen : (pairs[0]?.[0] ?? "");
}

/** A table that scrolls sideways where it must. The first cell of a row is its header. */
export function table(label, headers, rows, rowAttributes = () => ({})) {
  const row = ([first, ...rest], index) =>
    h(
      "tr",
      rowAttributes(index),
      h("th", { scope: "row" }, first),
      rest.map((cell) => h("td", cell)),
    );
  return h(
    "div.table",
    { role: "region", "aria-label": label, tabindex: 0 },
    h(
      "table",
      h(
        "thead",
        h(
          "tr",
          headers.map((header) => h("th", { scope: "col" }, header)),
        ),
      ),
      h("tbody", rows.map(row)),
    ),
  );
}

export const list = (items) =>
  h(
    "ul",
    items.map((item) => h("li", item)),
  );

/** Labelled figures from [label, value, remark] triples. */
export function figures(triples) {
  const figure = ([label, value, remark]) =>
    h("div", h("dt", label), h("dd", value, remark && h("small", remark)));
  return h("dl.figures", triples.map(figure));
}

/** A bar for a share between 0 and 1. */
export const meter = (share) =>
  h("span.meter", { "aria-hidden": "true" }, h("span", { style: `width: ${100 * share}%` }));
