// Signs in, switches between the views and the languages, and sends photos.

import { hasToken, keepToken, request, takeTokenFromLink } from "./api.js";
import * as day from "./day.js";
import { byId, explain, notify, outcomeOf } from "./page.js";
import * as review from "./review.js";
import { switchLanguage, text, translatePage } from "./texts.js";

function showView(name, piece) {
  for (const view of ["sign-in", "review", "day"]) byId(view).hidden = view !== name;
  for (const view of ["review", "day"]) byId(`show-${view}`).ariaCurrent = String(view === name);
  byId("views").hidden = byId("take-photo").hidden = name === "sign-in";
  if (name === "sign-in") byId("token").focus();
  if (name === "review") review.enter(piece);
  if (name === "day") {
    review.leave();
    day.enter();
  }
}

function start() {
  takeTokenFromLink();
  notify("");
  showView(hasToken() ? "review" : "sign-in");
}

async function sendPhoto(file) {
  notify(text("sending"));
  const response = await request(`read?${new URLSearchParams({ name: file.name })}`, { method: "POST", body: file });
  const [record] = await response.json();
  const isAccepted = record.status === "accepted";
  notify(text(isAccepted ? "recorded" : "sentToReview", record.id, outcomeOf(record)), !isAccepted);
  if (!byId("day").hidden) day.enter();
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  byId("token").value = "";
  start();
};
byId("show-review").onclick = () => showView("review");
byId("show-day").onclick = () => showView("day");
byId("take-photo").onclick = () => byId("photo").click();
byId("photo").onchange = ({ target }) => {
  if (target.files.length) sendPhoto(target.files[0]).catch(explain);
  target.value = "";
};
byId("language").onclick = () => {
  switchLanguage();
  notify("");
  review.draw();
  if (!byId("day").hidden) day.enter();
};
addEventListener("signed-out", () => showView("sign-in"));
addEventListener("open-piece", ({ detail }) => showView("review", detail));
addEventListener("hashchange", start);

translatePage();
start();
