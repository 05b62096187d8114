// The list of symbols. Only the rows in sight exist in the document.

import { byId, change, element, onSwitch, phaseName, phaseStyle, shares, write } from "./common.js";

const ROW_PIXELS = 56;
const SPARE_ROWS = 4;
const FILTERS = {
  all: () => true,
  traded: (row) => row.volume > 0,
  auction: (row) => phaseStyle(row.phase) === "auctioning",
  stopped: (row) => phaseStyle(row.phase) === "stopped" || /^(halt|volatility)_/.test(row.phase),
};

const rows = new Map();
const nodes = new Map();
let names = [];
let shown = [];
let filter = "all";
let selected = null;

export const hasSymbol = (symbol) => rows.has(symbol);

// The one to open on: in an auction, or else traded today, or else listed here; then the busiest.
export function firstSymbol() {
  const rank = (row) => 4 * FILTERS.auction(row) + 2 * FILTERS.traded(row) + (row.listed ? 1 : 0);
  let best = null;
  for (const name of names) {
    const row = rows.get(name);
    if (!best || (rank(row) - rank(best) || row.volume - best.volume) > 0) best = row;
  }
  return best?.symbol ?? null;
}

export function selectRow(symbol) {
  selected = symbol;
  draw();
}

export function updateRows(changed, reset) {
  if (!reset && changed.length === 0) return;
  if (reset) rows.clear();
  for (const row of changed) rows.set(row.symbol, row);
  if (reset || rows.size !== names.length) names = [...rows.keys()].sort();
  const all = [...rows.values()];
  for (const button of byId("filters").children) {
    write(button.firstElementChild, shares(all.filter(FILTERS[button.value]).length));
  }
  sift();
}

function sift() {
  const text = byId("search").value.trim().toUpperCase();
  const place = (name) => name.toUpperCase().indexOf(text);
  shown = names.filter((name) => place(name) >= 0 && FILTERS[filter](rows.get(name)));
  if (text) shown.sort((a, b) => place(a) - place(b));
  byId("rows").style.height = `${shown.length * ROW_PIXELS}px`;
  byId("no-rows").hidden = shown.length > 0;
  write(byId("no-rows"), names.length ? "No symbol matches" : "No symbols yet");
  draw();
}

// A symbol keeps its node, so that an update does not take a click or the focus from it.
function draw() {
  const { scrollTop, clientHeight } = byId("scroller");
  const first = Math.max(Math.floor(scrollTop / ROW_PIXELS) - SPARE_ROWS, 0);
  const inSight = shown.slice(first, first + clientHeight / ROW_PIXELS + 2 * SPARE_ROWS);
  for (const [name, node] of nodes) {
    if (!inSight.includes(name)) {
      node.remove();
      nodes.delete(name);
    }
  }
  inSight.forEach((name, index) => {
    if (!nodes.has(name)) nodes.set(name, newRow(name));
    const node = nodes.get(name);
    const there = byId("rows").children[index];
    if (there !== node) byId("rows").insertBefore(node, there ?? null);
    node.style.top = `${(first + index) * ROW_PIXELS}px`;
    fill(node, rows.get(name));
  });
}

const addressOf = (symbol) => `#${new URLSearchParams({ symbol })}`;

function newRow(name) {
  const cells = [element("b", "", name), ...[1, 2, 3].map(() => element("span", ""))];
  return Object.assign(element("a", "row", ...cells), { href: addressOf(name) });
}

function fill(node, row) {
  const [, last, phase, note] = node.children;
  const { percent, style } = change(row);
  node.setAttribute("aria-current", row.symbol === selected);
  write(last, row.last);
  write(phase, phaseName(row.phase), row.phase === "regular" ? "muted" : phaseStyle(row.phase));
  if (row.indicative_price) write(note, `Indicative ${row.indicative_price}`, "muted");
  else write(note, percent, style);
}

function siftFromTop() {
  byId("scroller").scrollTop = 0;
  sift();
}

byId("scroller").addEventListener("scroll", draw);
new ResizeObserver(draw).observe(byId("scroller"));
byId("search").addEventListener("input", siftFromTop);
byId("search").addEventListener("keydown", ({ key }) => {
  if (key === "Enter" && shown.length) location.hash = addressOf(shown[0]);
});
onSwitch(byId("filters"), (value) => {
  filter = value;
  siftFromTop();
});
