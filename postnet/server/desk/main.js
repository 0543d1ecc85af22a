// Signs in, switches between the views and the languages, sends photos, and says when the server is lost.

import { forgetToken, hasToken, keepToken, persistently, request, takeTokenFromLink } from "./api.js";
import * as day from "./day.js";
import * as handover from "./handover.js";
import "./keys.js";
import * as log from "./log.js";
import { memory, remember } from "./memory.js";
import { byId, explain, notify, outcomeOf, withdrawQuestion } from "./page.js";
import * as review from "./review.js";
import { drawRosterProblem, knowRoster } from "./roster.js";
import { switchLanguage, text, translatePage } from "./texts.js";

const UPLOAD_MS = 150_000;
const VIEWS = { review, handover, log, day };

function showView(name, piece) {
  for (const view of ["sign-in", "uploading", ...Object.keys(VIEWS)]) byId(view).hidden = view !== name;
  for (const view of Object.keys(VIEWS)) byId(`show-${view}`).ariaCurrent = String(view === name);
  byId("views").hidden = byId("take-photo").hidden = name === "sign-in";
  if (name in VIEWS) remember({ view: name === "handover" ? name : "review" }); // a counter stays one through a reload
  withdrawQuestion();
  if (name === "review") review.enter(piece);
  else review.leave();
  if (name === "sign-in") byId("token").focus();
  else if (name !== "review") VIEWS[name]?.enter();
}

function start() {
  takeTokenFromLink();
  notify("");
  showView(hasToken() ? memory.view : "sign-in");
  knowRoster().catch(() => {}); // for its warning; the review asks again
}

// No other piece is in view meanwhile, and the answer then stands beside the photo itself.
async function sendPhoto(file) {
  const upload = { method: "POST", body: file, patience: UPLOAD_MS };
  notify("");
  showView("uploading");
  let record;
  try {
    [record] = (await persistently(() => request(`read?${new URLSearchParams({ name: file.name })}`, upload))).body;
    notify(text(record.status === "accepted" ? "recorded" : "sentToReview", record.id, outcomeOf(record)));
  } catch (error) {
    explain(error);
  }
  if (!byId("uploading").hidden) showView(record?.id ? "review" : "day", record?.id);
}

function signOut() {
  forgetToken();
  showView("sign-in");
  notify(text("unauthorized"), "bad");
}

byId("sign-in").onsubmit = (event) => {
  event.preventDefault();
  keepToken(byId("token").value.trim());
  byId("token").value = "";
  if (hasToken()) start();
  else signOut();
};
for (const view of Object.keys(VIEWS)) byId(`show-${view}`).onclick = () => showView(view);
byId("take-photo").onclick = () => byId("photo").click();
byId("photo").onchange = ({ target }) => {
  if (target.files.length) sendPhoto(target.files[0]);
  target.value = "";
};
byId("language").onclick = () => {
  switchLanguage();
  notify("");
  review.translate();
  drawRosterProblem();
  if (!byId("day").hidden) day.enter();
  if (!byId("handover").hidden) handover.enter();
  if (!byId("log").hidden) log.translate();
};
addEventListener("signed-out", signOut);
addEventListener("open-piece", ({ detail }) => showView("review", detail));
addEventListener("server-lost", () => (byId("offline").hidden = false));
addEventListener("server-back", () => {
  byId("offline").hidden = true;
  if (byId("notice").className === "passing") notify("");
});
addEventListener("hashchange", start);
addEventListener("pagehide", review.leave);
addEventListener("pageshow", ({ persisted }) => persisted && start());

translatePage();
start();
