// The connection, the market's clock, and which symbol is shown.

import { byId, phaseName, phaseStyle, seconds, shares, timeOfDay, write } from "./common.js";
import { showCountdown, showDetail } from "./detail.js";
import { firstSymbol, hasSymbol, selectRow, updateRows } from "./list.js";

const RECONNECT_MS = 1000;
const SILENCE_MS = 10000; // frames come four times a second
const COAST_MS = 1000; // how long the clock runs on without one
const STEPPING_MS = 1500; // a paused clock that has moved this lately is being stepped
const FAR_BEHIND = 50000; // unread messages

let socket = null;
let frame = null;
let heardAt = 0;
let movedAt = -Infinity;
let chosen = null;

function connect() {
  const address = new URL("api/live", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  heardAt = performance.now();
  socket = new WebSocket(address);
  socket.onopen = () => socket.send(JSON.stringify({ symbol: chosen }));
  socket.onmessage = ({ data }) => receive(JSON.parse(data));
  socket.onclose = reconnect;
}

function reconnect() {
  socket.onclose = socket.onmessage = socket.onopen = null;
  socket.close();
  socket = frame = null;
  document.body.classList.add("offline");
  write(byId("link"), "Reconnecting", "link");
  setTimeout(connect, RECONNECT_MS * (1 + Math.random()));
}

function receive(next) {
  heardAt = performance.now();
  if (frame?.speed === 0 && next.time !== frame.time) movedAt = heardAt;
  frame = next;
  document.body.classList.remove("offline");
  updateRows(frame.symbols, frame.reset);
  if (chosen === null) choose(firstSymbol());
  if (frame.detail?.symbol === chosen) showDetail(frame.detail);
  showHeading();
  showNotice();
  tick();
}

function choose(symbol) {
  if (symbol === chosen) return;
  chosen = symbol;
  selectRow(symbol);
  document.title = symbol === null ? "Crossbook" : `${symbol} · Crossbook`;
  byId("json").href = `api/market${symbol === null ? "" : `/${encodeURIComponent(symbol)}`}`;
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ symbol }));
}

function chooseFromAddress() {
  const symbol = new URLSearchParams(location.hash.slice(1)).get("symbol");
  choose(symbol ? symbol.slice(0, 16) : null);
}

function showHeading() {
  const { session, simulated, speed, date, unread } = frame;
  const behind = session === null || unread > FAR_BEHIND;
  write(byId("link"), behind ? "Catching up" : "Live", behind ? "link" : "link live");
  byId("session").hidden = session === null;
  if (session) write(byId("session"), phaseName(session), `pill ${phaseStyle(session)}`);
  byId("pace").hidden = !simulated;
  if (speed > 0) write(byId("pace"), `Simulated ${Number(speed.toPrecision(4))}×`, "pill muted");
  else if (heardAt - movedAt < STEPPING_MS) write(byId("pace"), "Simulated in steps", "pill muted");
  else write(byId("pace"), "Clock paused", "pill stopped");
  const style = { weekday: "short", month: "short", day: "numeric", year: "numeric", timeZone: "UTC" };
  write(byId("date"), new Date(date).toLocaleDateString("en-US", style));
}

function notice() {
  if (frame.session === null) {
    const progress = `${shares(frame.unread)} messages of today's feed are still to be read.`;
    return ["Catching up", frame.unread ? progress : "The venue is starting, or is a standby."];
  }
  if (firstSymbol() === null) {
    return ["The market is closed", "Symbols appear here when the feed starts on a trading day."];
  }
  return hasSymbol(chosen) ? null : [`No symbol ${chosen}`, "It is not on today's feed."];
}

function showNotice() {
  const words = notice();
  byId("notice").hidden = words === null;
  if (words === null) return;
  byId("detail").hidden = true;
  words.forEach((text, index) => write(byId("notice").children[index], text));
}

// Market time runs at the venue's speed from the last frame. The browser's own date plays no part.
function tick() {
  const waited = performance.now() - heardAt;
  if (socket && waited > SILENCE_MS) reconnect();
  if (!frame) return;
  const now = seconds(frame.time) + (Math.min(waited, COAST_MS) / 1000) * frame.speed;
  write(byId("clock"), timeOfDay(now));
  showCountdown(now);
}

addEventListener("hashchange", chooseFromAddress);
chooseFromAddress();
connect();
setInterval(tick, 100);
