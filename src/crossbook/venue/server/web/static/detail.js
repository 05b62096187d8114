// One symbol: its quote, auction, depth and last sales.

import { drawChart } from "./chart.js";
import {
  byId, change, dollars, element, phaseName, phaseStyle, seconds, shares, timeOfDay, write,
} from "./common.js";

const SALES_SHOWN = 10;
const RECENT_SECONDS = 300; // after which an auction gives way to the depth and the sales
const REASONS = {
  T1: "News pending",
  T2: "News released",
  IPO1: "Not yet trading",
  IPOD: "IPO deferred",
  IPO2: "Accepting orders",
  IPO3: "Pre-launch period",
  MCB1: "Circuit breaker, level 1",
  MCB2: "Circuit breaker, level 2",
  MCB3: "Circuit breaker, level 3",
};
const CONDITIONS = { cross: "Cross", iso: "Sweep", odd_lot: "Odd lot", extended_hours: "Extended hours" };
const SYMBOL_FIELDS = ["last", "bid", "ask", "previous_close", "official_open", "official_close"];
const AUCTION_FIELDS = [
  "indicative_price", "reference_price", "book_clearing_price", "collar_reference_price",
  "lower_collar", "upper_collar", "scheduled", "extension",
];

let auction = null;

export function showDetail(symbol) {
  byId("detail").hidden = false;
  write(byId("name"), symbol.symbol);
  for (const field of SYMBOL_FIELDS) write(byId(field), symbol[field]);
  for (const field of ["bid_size", "ask_size"]) {
    write(byId(field), symbol[field] ? `× ${shares(symbol[field])}` : "");
  }
  byId("last").classList.toggle("muted", !symbol.last);
  write(byId("volume"), shares(symbol.volume));
  const { amount, percent, style } = change(symbol);
  // The venue keeps only the latest sales, and all of those may have been broken.
  const noSale = symbol.volume ? "The latest trades were broken" : "No trades yet";
  write(byId("no-sales"), symbol.volume ? noSale : "No trades today");
  write(byId("change"), symbol.last ? amount && `${amount} (${percent})` : noSale, style);
  showBadges(symbol);
  showAuction(symbol.auction);
  showDepth(symbol);
  showSales(symbol.sales);
}

function showBadges(symbol) {
  const badges = [
    [phaseName(symbol.phase), phaseStyle(symbol.phase)],
    [symbol.operational_halt && "Operational halt", "stopped"],
    [REASONS[symbol.reason], "stopped"],
    [symbol.short_sale_test && "Short sale test", "stopped"],
    [!symbol.listed && "Listed elsewhere", "muted"],
  ].filter(([text]) => text);
  byId("badges").replaceChildren(...badges.map(([text, style]) => element("span", `pill ${style}`, text)));
}

function showAuction(next) {
  auction = next;
  byId("auction").hidden = !auction;
  if (!auction) return;
  byId("auction").classList.toggle("running", auction.running);
  write(byId("auction-name"), phaseName(`${auction.auction}_auction`));
  for (const field of AUCTION_FIELDS) write(byId(field), auction[field]);
  for (const field of ["paired_shares", "imbalance_shares"]) write(byId(field), shares(auction[field]));
  const side = auction.imbalance_side;
  write(byId("imbalance_side"), side, `pill ${side === "none" ? "muted" : side}`);
  if (!auction.running) {
    const { cross } = auction;
    write(byId("countdown"), cross ? cross.price : "Ended");
    write(byId("outcome"), cross ? `${shares(cross.qty)} shares matched` : "without a match");
  }
  drawChart(auction);
}

export function showCountdown(now) {
  if (!auction) return;
  byId("auction").classList.toggle("past", now - seconds(auction.at) > RECENT_SECONDS);
  if (!auction.running) return;
  const left = auction.scheduled ? Math.ceil(seconds(auction.scheduled) - now) : 0;
  write(byId("countdown"), left > 0 ? timeOfDay(left).replace(/^00:/, "") : "Due");
  write(byId("outcome"), left > 0 ? "to the match" : "awaiting the match");
}

function showDepth({ bids, asks }) {
  const most = Math.max(...[...bids, ...asks].map((level) => level.qty));
  const rows = Array.from({ length: Math.max(bids.length, asks.length) }, (_, index) => {
    const [bid, ask] = [bids[index], asks[index]];
    const row = element(
      "tr", "",
      element("td", "", bid ? shares(bid.qty) : ""),
      element("td", "buy", bid?.price ?? ""),
      element("td", "sell", ask?.price ?? ""),
      element("td", "", ask ? shares(ask.qty) : ""),
    );
    row.style.setProperty("--bid", `${(50 * (bid?.qty ?? 0)) / most}%`);
    row.style.setProperty("--ask", `${(50 * (ask?.qty ?? 0)) / most}%`);
    return row;
  });
  byId("depth").replaceChildren(...rows);
  byId("no-depth").hidden = rows.length > 0;
  const twoSided = bids.length && asks.length;
  write(byId("spread"), twoSided ? `Spread ${dollars(asks[0].price - bids[0].price)}` : "");
}

function showSales(sales) {
  const rows = sales.slice(0, SALES_SHOWN).map((sale) => {
    const conditions = Object.keys(CONDITIONS).filter((flag) => sale[flag]);
    return element(
      "tr", sale.cross ? "cross" : "",
      element("td", "muted", sale.at.slice(0, 12)),
      element("td", "muted", conditions.map((flag) => CONDITIONS[flag]).join(", ")),
      element("td", "", shares(sale.qty)),
      element("td", "", sale.price),
    );
  });
  byId("sales").replaceChildren(...rows);
  byId("no-sales").hidden = rows.length > 0;
}
