// What all views need of the page. Text only ever enters it as text, never as markup.

import { knows, language, text } from "./texts.js";

export const SETTLE_MS = 500; // for which something new must have been in view before a press counts for it

export const byId = (id) => document.getElementById(id);

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null && child !== undefined));
  return made;
}

export function fillTable(table, titles, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
  const body = rows.length ? rows.map((cells) => row("td", cells)) : [row("td", [text("nothing")])];
  table.replaceChildren(element("thead", {}, rows.length ? row("th", titles) : null), element("tbody", {}, ...body));
}

// The kind is "bad", "move" for mail that must be taken out of its bin, or "passing" until the server is back.
export function notify(message, kind = "") {
  Object.assign(byId("notice"), { textContent: message, className: kind });
}

// The server's own sentences are in English, and so never reach the Korean desk.
export const inEnglish = (detail) => (language() === "en" && detail ? ` (${detail})` : "");
export const causeOf = (error) => (knows(error.code) ? text(error.code) : text("failed") + inEnglish(error.message));
export const explain = (error) => notify(causeOf(error), error.isPassing ? "passing" : "bad");

// Enter and every letter answer nothing but "no", so that typing on confirms nothing unread.
export function ask(question) {
  const [dialog, opened] = [byId("question"), performance.now()];
  const agree = () => performance.now() - opened >= SETTLE_MS && dialog.close("yes");
  byId("question-text").textContent = question;
  byId("yes").onclick = agree;
  dialog.returnValue = "";
  dialog.onkeydown = (event) => {
    if (event.altKey && event.code === "KeyY") agree();
    if (event.altKey || event.repeat) event.preventDefault();
  };
  dialog.showModal();
  return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "yes")));
}

export const withdrawQuestion = () => byId("question").close("");

export function streetOf({ sido, sigungu, eupmyeon, road, underground, number, dong, ri, lot }) {
  const place = road ? [road, underground && "지하", number] : [dong, ri, lot];
  return [sido, sigungu, eupmyeon, ...place].filter(Boolean).join(" ");
}

export function addressOf({ postcode, address }) {
  if (!address) return "";
  return [postcode, streetOf(address)].filter(Boolean).join(" ") + (address.detail ? `, ${address.detail}` : "");
}

export const fileOf = ({ source, page }) => source.split(/[\\/]/).pop() + (page > 1 ? ` p.${page}` : "");
export const reasonOf = (code) => text(knows(code) ? code : "otherReason");
export const rowOf = ({ name, department, place }) => `${[name, department].filter(Boolean).join(" · ")} → ${place}`.trim();
export const routeOf = (route) => (route === "site" ? text("siteRoute") : route);
export const outcomeOf = (record) => (record.roster ? rowOf(record.roster) : addressOf(record) || reasonOf(record.reason_code));
export const openPiece = (id) => dispatchEvent(new CustomEvent("open-piece", { detail: id }));
export const dayOf = (time) => new Date(time).toLocaleDateString(language(), { dateStyle: "medium" });

export const addresseeOf = ({ addressee, recipient }) =>
  [addressee?.person, addressee?.organisation, addressee?.department].filter(Boolean).join(", ") || (recipient ?? "");

export const unitOf = ({ unit }) =>
  Object.entries({ 동: unit?.building, 층: unit?.floor, 호: unit?.room })
    .flatMap(([suffix, part]) => (part ? part + suffix : []))
    .join(" ");

export const binsOf = (bins) =>
  bins.includes(0) ? text("rejectBin") : bins.map((bin, pass) => text("binInPass", bin, pass + 1)).join(", ");
