"use strict";
// Names are the user's text. They reach the page only as text nodes or canvas text, never as markup.
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const colourOf = new Map(data.colours);
const INK = "#1c2430", MUTED = "#5a6475", RULE = "#e3e6eb", ACCENT = "#1d5fa8", ALERT = "#c9302c";
const KINDS = {
  closed: ["unavailable", "#dde1e7"],
  setup: ["setup", "#49536a"],
  empty: ["empty run", "#a9b1be"],
  blocked: ["blocked", "#d9534f"],
  pause: ["paused", "#dde1e7e6"],
  setup_pause: ["setup paused", "#c3c9d4"],
};
const beginning = data.clock?.begins ? Date.parse(data.clock.begins.replace(" ", "T") + "Z") : null;

function make(tag, attributes = {}, ...children) {
  const drawn = ["svg", "g", "rect", "line", "circle", "polyline", "text", "title"].includes(tag);
  const element = drawn ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children);
  return element;
}

const figure = (value) => (+value.toPrecision(10)).toLocaleString("en", { maximumFractionDigits: 4 });
const core = (time) => (Array.isArray(time) ? time.at(-1)[0] : time);
const cut = (time, level) => (Array.isArray(time) ? time[level] : [time, time]);
const greatest = (values, least = 0) => values.reduce((one, other) => Math.max(one, other), least);

function dateText(time, parts) {
  return new Date(beginning + Math.round(time * data.clock.unit_seconds) * 1000).toLocaleString("en-GB", { timeZone: "UTC", ...parts });
}
const DAY = { weekday: "short", day: "numeric", month: "short" }, HOUR = { hour: "2-digit", minute: "2-digit" };
const timeText = (time) => (beginning === null ? figure(time) : dateText(time, { ...DAY, ...HOUR }));
// Work that is due at midnight is due on the day before.
const atMidnight = (time) => beginning !== null && (beginning / 1000 + Math.round(time * data.clock.unit_seconds)) % 86400 === 0;
const dueText = (time) => (atMidnight(time) ? `by the end of ${dateText(time - 1 / data.clock.unit_seconds, DAY)}` : timeText(time));

function roundTicks(from, to, most, least = 0) {
  const rough = Math.max((to - from) / most, least, 1e-9), magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * [1, 2, 5, 10].find((factor) => magnitude * factor >= rough * 0.999), ticks = [];
  for (let at = Math.ceil(from / step - 1e-9); at * step <= to + step * 1e-9; at++) ticks.push([at * step, figure(at * step + 0)]);
  return ticks;
}

function timeTicks(from, to, most) {
  if (beginning === null) return roundTicks(from, to, most, data.resolution);
  const unit = data.clock.unit_seconds, rough = ((to - from) * unit) / most, origin = beginning / 1000, ticks = [];
  const step = [60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200].find((s) => s >= rough) ?? 86400 * Math.ceil(rough / 86400);
  for (let at = Math.ceil((origin + from * unit) / step) * step; at <= origin + to * unit; at += step) {
    ticks.push([(at - origin) / unit, dateText((at - origin) / unit, at % 86400 ? HOUR : DAY)]);
  }
  return ticks;
}
