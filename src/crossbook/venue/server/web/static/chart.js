// An auction's course: indicative price within its collars above, shares below.

import { byId, dollars, onSwitch, seconds, timeOfDay } from "./common.js";

const AXIS_PIXELS = 58;
const PRICES = { top: 14, bottom: 168 };
const SHARES = { top: 186, bottom: 238 };
const TIME_STEPS = [10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 14400];
const compact = new Intl.NumberFormat("en-US", { notation: "compact" });

const svg = byId("chart");
let auction = null;
let scale = "collars";

function add(parent, tag, attributes, text = "") {
  const node = document.createElementNS(svg.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

const linear = (from, to, start, end) => (value) => start + ((value - from) / (to - from)) * (end - start);

// 1, 2 or 5 times a power of ten.
function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(least));
  return power * [1, 2, 5, 10].find((factor) => power * factor >= least);
}

function multiples(step, from, to) {
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.floor(to / step) - first + 1 }, (_, index) => (first + index) * step);
}

// Each point holds until the next. A missing value breaks the line.
function steps(points, y, field) {
  return points.map((point, index) => {
    if (!point[field]) return "";
    const start = points[index - 1]?.[field] ? "V" : `M${point.left} `;
    return `${start}${y(point[field])}H${point.right}`;
  }).join("");
}

function blocks(points, y, range) {
  return points.map((point) => {
    const [low, high] = range(point);
    return high > low ? `M${point.left} ${y(low)}V${y(high)}H${point.right}V${y(low)}Z` : "";
  }).join("");
}

export function drawChart(next = auction) {
  auction = next;
  const width = svg.clientWidth - AXIS_PIXELS;
  svg.replaceChildren();
  if (!auction || width <= 0) return;
  const times = [...auction.history.map(([at]) => seconds(at)), Math.floor(seconds(auction.at)) + 1];
  const end = Math.max(times.at(-1), auction.scheduled ? seconds(auction.scheduled) : 0);
  const x = linear(times[0], end, 0, width);
  const points = auction.history.map(([, price, lower, upper, paired, imbalance], index) => ({
    left: x(times[index]), right: x(times[index + 1]),
    price: Number(price), lower: Number(lower), upper: Number(upper), paired, imbalance,
  }));
  drawTimes(x, times[0], end, width);
  drawPrices(points, width);
  drawShares(points, width);
}

function drawTimes(x, start, end, width) {
  const step = TIME_STEPS.find((one) => x(start + one) >= 72) ?? TIME_STEPS.at(-1);
  for (const at of multiples(step, start, end)) {
    add(svg, "path", { class: "grid", d: `M${x(at)} ${PRICES.top}V${SHARES.bottom}` });
    const anchor = x(at) < 24 ? "start" : x(at) > width - 8 ? "end" : "middle";
    const label = timeOfDay(at).slice(0, step < 60 ? 8 : 5);
    add(svg, "text", { x: x(at), y: SHARES.bottom + 17, "text-anchor": anchor }, label);
  }
}

function drawLevel(y, width, label) {
  add(svg, "path", { class: "grid", d: `M0 ${y}H${width}` });
  add(svg, "text", { x: width + 10, y: y + 4 }, label);
}

function drawPrices(points, width) {
  const fields = scale === "collars" ? ["price", "lower", "upper"] : ["price"];
  const values = points.flatMap((point) => fields.map((field) => point[field])).filter(Boolean);
  if (!values.length) {
    const middle = { x: width / 2, y: (PRICES.top + PRICES.bottom) / 2, "text-anchor": "middle" };
    add(svg, "text", middle, "No indicative price");
    return;
  }
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const tick = most < 1 ? 0.0001 : 0.01;
  const margin = Math.max((most - least) * 0.08, tick);
  const [low, high] = [Math.max(least - margin, 0), most + margin];
  const y = linear(low, high, PRICES.bottom, PRICES.top);
  const latest = points.at(-1);
  for (const price of multiples(roundStep(Math.max((high - low) / 7, tick)), low, high)) {
    const covered = latest.price && Math.abs(y(price) - y(latest.price)) < 15;
    drawLevel(y(price), width, covered ? "" : dollars(price));
  }
  // A nested svg clips the collars when the scale follows the price alone.
  const height = PRICES.bottom - PRICES.top;
  const pane = add(svg, "svg", { y: PRICES.top, width, height, viewBox: `0 ${PRICES.top} ${width} ${height}` });
  add(pane, "path", { class: "band", d: blocks(points, y, (point) => [point.lower, point.upper]) });
  add(pane, "path", { class: "collar", d: steps(points, y, "lower") + steps(points, y, "upper") });
  add(pane, "path", { class: "price", d: steps(points, y, "price") });
  if (latest.price) {
    const level = y(latest.price);
    add(svg, "circle", { class: "mark", cx: latest.right, cy: level, r: 3.5 });
    add(svg, "rect", { class: "mark", x: width + 5, y: level - 9, width: AXIS_PIXELS - 5, height: 18, rx: 4 });
    add(svg, "text", { class: "marked", x: width + 10, y: level + 4 }, auction.indicative_price);
  }
}

function drawShares(points, width) {
  const total = (point) => point.paired + Math.abs(point.imbalance);
  const most = Math.max(100, ...points.map(total));
  const step = roundStep(most / 4);
  const top = Math.ceil(most / step) * step;
  const y = linear(0, top, SHARES.bottom, SHARES.top);
  for (const count of [0, top]) drawLevel(y(count), width, compact.format(count));
  add(svg, "path", { class: "paired", d: blocks(points, y, (point) => [0, point.paired]) });
  for (const [side, sign] of [["buy", 1], ["sell", -1]]) {
    const own = points.filter((point) => point.imbalance * sign > 0);
    add(svg, "path", { class: side, d: blocks(own, y, (point) => [point.paired, total(point)]) });
  }
}

new ResizeObserver(() => drawChart()).observe(svg);
onSwitch(byId("scale"), (value) => {
  scale = value;
  drawChart();
});
