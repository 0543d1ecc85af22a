// The review's keys and buttons. Whatever records needs Enter or Alt, so that no typing can do it.

import { byId } from "./page.js";
import { viewer } from "./piece.js";
import * as review from "./review.js";

const PAN = 80; // px
const ACTIONS = {
  ...review.ACTIONS,
  zoomIn: () => viewer.zoom(1.4),
  zoomOut: () => viewer.zoom(1 / 1.4),
  whole: () => viewer.toggleWhole(),
  turn: () => viewer.turn(),
};
// By the key's place, which is the same whether the keyboard is set to Korean or not.
const WITH_ALT = {
  KeyR: "returnToSender",
  KeyU: "undeliverable",
  KeyX: "remove",
  KeyK: "keep",
  KeyP: "switchBox",
  KeyS: "skip",
  KeyZ: "undo",
  KeyW: "whole",
  KeyO: "turn",
};
const ALONE = { PageUp: "zoomIn", PageDown: "zoomOut" };
const PANS = { ArrowLeft: [-PAN, 0], ArrowRight: [PAN, 0], ArrowUp: [0, -PAN], ArrowDown: [0, PAN] };

function actionFor({ key, code, altKey, ctrlKey, metaKey, shiftKey, repeat, target }) {
  if (ctrlKey || metaKey) return null; // Ctrl+Z is the text box's own
  if (altKey) return code in WITH_ALT && (repeat ? () => {} : ACTIONS[WITH_ALT[code]]);
  if (byId("review").dataset.state === "resting") return key !== "Tab" && ACTIONS.resume;
  if (code in ALONE && key === code) return ACTIONS[ALONE[code]];
  return shiftKey && key in PANS && !target.value && (() => viewer.pan(...PANS[key]));
}

addEventListener("keydown", (event) => {
  if (byId("review").hidden || byId("question").open) return;
  const action = actionFor(event);
  if (action) {
    event.preventDefault();
    action();
  } else if (/^(\S|Process)$/.test(event.key) && !event.ctrlKey && !event.metaKey) review.focusBox();
});

// Such a button never has the focus, where a space or an Enter would press it.
for (const button of document.querySelectorAll("[data-action]")) {
  Object.assign(button, { tabIndex: -1, onclick: ACTIONS[button.dataset.action] });
}
for (const part of document.querySelectorAll("[data-action], #choices, #rows, #picture")) {
  part.onmousedown = (event) => event.preventDefault();
}
