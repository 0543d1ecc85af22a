// Signs in, switches between the views and the languages, sends photos, and says when the server is lost.

import { forgetToken, hasToken, keepToken, persistently, request, takeTokenFromLink } from "./api.js";
import * as day from "./day.js";
import "./keys.js";
import { byId, explain, notify, outcomeOf, withdrawQuestion } from "./page.js";
import * as review from "./review.js";
import { switchLanguage, text, translatePage } from "./texts.js";

const UPLOAD_MS = 150_000;

function showView(name, piece) {
  for (const view of ["sign-in", "review", "day", "uploading"]) byId(view).hidden = view !== name;
  for (const view of ["review", "day"]) byId(`show-${view}`).ariaCurrent = String(view === name);
  byId("views").hidden = byId("take-photo").hidden = name === "sign-in";
  withdrawQuestion();
  if (name === "review") review.enter(piece);
  else review.leave();
  if (name === "sign-in") byId("token").focus();
  if (name === "day") day.enter();
}

function start() {
  takeTokenFromLink();
  notify("");
  showView(hasToken() ? "review" : "sign-in");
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
byId("show-review").onclick = () => showView("review");
byId("show-day").onclick = () => showView("day");
byId("take-photo").onclick = () => byId("photo").click();
byId("photo").onchange = ({ target }) => {
  if (target.files.length) sendPhoto(target.files[0]);
  target.value = "";
};
byId("language").onclick = () => {
  switchLanguage();
  notify("");
  review.translate();
  if (!byId("day").hidden) day.enter();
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
