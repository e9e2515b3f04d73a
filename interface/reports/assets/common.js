"use strict";
// Names are the user's text. They reach the page only as text nodes or canvas text, never as markup.
const byId = (id) => document.getElementById(id);
// What the page shows. Only `adopt` sets these.
let data, colourOf, beginning, zoneFormat;
const INK = "#1c2430", MUTED = "#5a6475", RULE = "#e3e6eb", ACCENT = "#1d5fa8", ALERT = "#c9302c";
const KINDS = {
  closed: ["unavailable", "#dde1e7"],
  down: ["down", "#f3c9c7"],
  setup: ["setup", "#49536a"],
  unattended: ["setup in closed hours, unattended", "#49536a33", "outline: 1px dashed #49536a"],
  service: ["service", "#b8860b"],
  empty: ["empty run", "#a9b1be"],
  blocked: ["blocked", "#d9534f"],
  pause: ["paused", "#dde1e7e6"],
  setup_pause: ["setup paused", "#a9b1be"],
  purchase: ["purchase", "#2e8b57"],
};

function adopt(given) {
  data = given;
  colourOf = new Map(data.colours);
  beginning = data.clock?.begins ? Date.parse(data.clock.begins.replace(" ", "T") + "Z") : null;
  zoneFormat = data.clock?.zone && new Intl.DateTimeFormat("en", { timeZone: data.clock.zone, timeZoneName: "longOffset" });
}

function on(element, type, listener) {
  element.addEventListener(type, listener);
  return element;
}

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

const someOf = (names, most = 8) => names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
const carriedText = (job, title) => (Object.hasOwn(job.columns ?? {}, title) ? job.columns[title] : "");
const carriedTexts = (job) => Object.entries(job?.columns ?? {}).map(([title, text]) => `${title}: ${text}`);

// The same words as `spoken` in durations.py.
function spoken(length) {
  if (!data.clock) return figure(length);
  const unit = data.clock.unit_seconds, seconds = +(Math.abs(length) * unit).toFixed(3);
  const counts = [[Math.floor(seconds / 86400), "d"], [Math.floor(seconds / 3600) % 24, "h"], [Math.floor(seconds / 60) % 60, "min"], [+(seconds % 60).toFixed(3), "s"]];
  const words = counts.filter(([count]) => count).map((pair) => pair.join(" ")).join(" ");
  return words ? (length < 0 ? "-" : "") + words : unit < 60 ? "0 s" : unit < 3600 ? "0 min" : unit < 86400 ? "0 h" : "0 d";
}
const measured = (name, value) => (data.timeMeasures.includes(name) ? spoken(value) : figure(value));

const DAY = { weekday: "short", day: "numeric", month: "short" }, HOUR = { hour: "2-digit", minute: "2-digit" };
const MOMENT = { ...DAY, ...HOUR }, FULL_DAY = { weekday: "long", day: "numeric", month: "long", year: "numeric" };
// Making a format takes far longer than using it.
const formats = new Map([DAY, HOUR, MOMENT, FULL_DAY].map((parts) => [parts, new Intl.DateTimeFormat("en-GB", { timeZone: "UTC", ...parts })]));
const dateFormat = (parts) => formats.get(parts);
// Dates hold what the plant's clocks show, as if that were UTC.
function offsetAt(instant) {
  const [, sign, hours, minutes] = (zoneFormat && !isNaN(new Date(instant)) && zoneFormat.format(instant).match(/([-+])(\d\d):(\d\d)/)) || [];
  return sign ? +`${sign}1` * (hours * 60 + +minutes) * 60000 : 0;
}
function instantOf(shown) {
  const before = shown - offsetAt(shown - 86400000), after = shown - offsetAt(shown + 86400000);
  return before + offsetAt(before) === shown || after + offsetAt(after) !== shown ? before : after;
}
function dateOf(time) {
  const instant = instantOf(beginning) + Math.round(time * data.clock.unit_seconds) * 1000;
  return new Date(instant + offsetAt(instant));
}
const timeOf = (shown) => (instantOf(shown) - instantOf(beginning)) / 1000 / data.clock.unit_seconds;
const dateText = (time, parts) => (isNaN(dateOf(time)) ? spoken(time) : dateFormat(parts).format(dateOf(time)));
const isoDay = (time) => dateOf(time).toJSON()?.slice(0, 10);
const timeText = (time) => (beginning === null ? spoken(time) : dateText(time, MOMENT));
// Work that is due at midnight is due on the day before.
const atMidnight = (time) => beginning !== null && dateOf(time) % 86400000 === 0;
const dueDay = (time) => (atMidnight(time) ? dateText(time - 1 / data.clock.unit_seconds, DAY) : timeText(time));
const dueText = (time) => (atMidnight(time) ? "by the end of " : "") + dueDay(time);

function roundTicks(from, to, most, least = 0) {
  const rough = Math.max((to - from) / most, least, 1e-9), magnitude = 10 ** Math.floor(Math.log10(rough));
  const step = magnitude * [1, 2, 5, 10].find((factor) => magnitude * factor >= rough * 0.999), ticks = [];
  for (let at = Math.ceil(from / step - 1e-9); at * step <= to + step * 1e-9; at++) ticks.push([at * step, figure(at * step + 0)]);
  return ticks;
}

function timeTicks(from, to, most) {
  if (!data.clock) return roundTicks(from, to, most, data.resolution);
  const unit = data.clock.unit_seconds, rough = ((to - from) * unit) / most, ticks = [];
  if (beginning === null && rough < 30) return roundTicks(from, to, most, data.resolution).map(([time]) => [time, spoken(time)]);
  const step = [60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200].find((s) => s >= rough) ?? 86400 * Math.ceil(rough / 86400);
  const [first, last] = [from, to].map((time) => (beginning === null ? time * unit : dateOf(time) / 1000));
  for (let at = Math.ceil(first / step) * step; at <= last; at += step) {
    const time = beginning === null ? at / unit : timeOf(at * 1000);
    ticks.push([time, beginning === null ? spoken(time) : dateText(time, at % 86400 ? HOUR : DAY)]);
  }
  return ticks;
}
