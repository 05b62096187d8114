// Data reaches the page only as text nodes and attribute values, never as markup.

export const NOTHING = "–";

const PHASES = {
  closed: ["Closed", "muted"],
  pre_market: ["Pre-market", "muted"],
  regular: ["Regular hours", "open"],
  post_market: ["Post-market", "muted"],
  halted: ["Halted", "stopped"],
  paused: ["Paused", "stopped"],
  order_acceptance: ["Order acceptance", "stopped"],
  opening_auction: ["Opening Auction", "auctioning"],
  closing_auction: ["Closing Auction", "auctioning"],
  ipo_auction: ["IPO Auction", "auctioning"],
  halt_auction: ["Halt Auction", "auctioning"],
  volatility_auction: ["Volatility Auction", "auctioning"],
};

export const phaseName = (phase) => PHASES[phase][0];
export const phaseStyle = (phase) => PHASES[phase][1];
export const byId = (id) => document.getElementById(id);

export function element(tag, className, ...children) {
  const node = document.createElement(tag);
  node.className = className;
  node.append(...children);
  return node;
}

// Leaves unchanged text alone, so that it can be selected while the page updates.
export function write(node, text, className) {
  const value = String(text ?? NOTHING);
  if (node.textContent !== value) node.textContent = value;
  if (className !== undefined) node.className = className;
}

export function onSwitch(group, chosen) {
  group.addEventListener("click", ({ target }) => {
    const pressed = target.closest("button");
    if (!pressed) return;
    for (const button of group.children) button.setAttribute("aria-pressed", button === pressed);
    chosen(pressed.value);
  });
}

const grouped = new Intl.NumberFormat("en-US");
export const shares = (count) => grouped.format(count);

// Dollars with two to four decimals, as the venue writes them.
export const dollars = (amount) => amount.toFixed(4).replace(/0{1,2}$/, "");

export function change({ last, previous_close: close }) {
  if (!last || !close) return { amount: "", percent: "", style: "muted" };
  const moved = last - close;
  const sign = moved > 0 ? "+" : moved < 0 ? "−" : "";
  return {
    amount: sign + dollars(Math.abs(moved)),
    percent: `${sign}${Math.abs((100 * moved) / close).toFixed(2)}%`,
    style: moved > 0 ? "buy" : moved < 0 ? "sell" : "muted",
  };
}

// Times are seconds since midnight in New York, whatever the browser's own zone.
export const seconds = (text) => text.split(":").reduce((sum, part) => sum * 60 + Number(part), 0);

export function timeOfDay(at) {
  const parts = [(at / 3600) % 24, (at / 60) % 60, at % 60];
  return parts.map((part) => String(Math.floor(part)).padStart(2, "0")).join(":");
}
