// What both views need of the page. Text only ever enters it as text, never as markup.

import { knows, text } from "./texts.js";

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

export function notify(message, isBad = false) {
  Object.assign(byId("notice"), { textContent: message, className: isBad ? "bad" : "" });
}

export const explain = (error) => notify(knows(error.code) ? text(error.code) : error.message, true);

// Enter answers "no", so that a second press of it confirms nothing unread.
export function ask(question) {
  const dialog = byId("question");
  byId("question-text").textContent = question;
  dialog.returnValue = "";
  dialog.onkeydown = (event) => {
    if (event.code !== "KeyY") return;
    event.preventDefault();
    dialog.close("yes");
  };
  dialog.showModal();
  return new Promise((answer) => (dialog.onclose = () => answer(dialog.returnValue === "yes")));
}

export function addressOf({ postcode, address }) {
  if (!address) return "";
  const { sido, sigungu, eupmyeon, road, underground, number, dong, ri, lot, detail } = address;
  const place = road ? [road, underground && "지하", number] : [dong, ri, lot];
  return [postcode, sido, sigungu, eupmyeon, ...place].filter(Boolean).join(" ") + (detail ? `, ${detail}` : "");
}

export const fileOf = ({ source, page }) => source.split(/[\\/]/).pop() + (page > 1 ? ` p.${page}` : "");
export const outcomeOf = (record) => addressOf(record) || text(record.reason_code);

export const addresseeOf = ({ addressee }) =>
  [addressee?.person, addressee?.organisation, addressee?.department].filter(Boolean).join(", ");

export const unitOf = ({ unit }) =>
  Object.entries({ 동: unit?.building, 층: unit?.floor, 호: unit?.room })
    .flatMap(([suffix, part]) => (part ? part + suffix : []))
    .join(" ");
