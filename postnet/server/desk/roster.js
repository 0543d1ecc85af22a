// The site's roster: whether the server has one, whether its file is good, and its rows as choices.

import { get, hasToken } from "./api.js";
import { isNumberOrNothing } from "./choices.js";
import { byId, inEnglish, rowOf } from "./page.js";
import { text } from "./texts.js";

const CHECK_MS = 10_000;
const NUMBERED = 9; // rows that one key can choose

const namesakes = new WeakMap(); // by record, so that a digit chooses at once
let status = null;

export const hasRoster = () => typeof status?.size === "number";

export function drawRosterProblem() {
  const problem = hasToken() && status?.problem;
  Object.assign(byId("roster-problem"), { hidden: !problem, textContent: text("rosterProblem") + inEnglish(problem) });
}

async function search(q = "") {
  status = await get("roster", { q });
  drawRosterProblem();
  return status.rows;
}

export const knowRoster = async () => status ?? search();

const choiceOf = ({ name, department, place }) => ({ label: rowOf({ name, department, place }), row: { name, department, place } });

function numbered(rows) {
  const choices = rows.slice(0, NUMBERED).map((row, place) => ({ ...choiceOf(row), number: place + 1 }));
  return [...choices, { number: 0, label: text("noRow"), row: null }];
}

// An empty box lists the piece's candidates, or else the rows with the name that was read. Other text is searched.
export function listRows(list, record) {
  const { roster, roster_candidates: candidates, addressee } = record;
  const [typed, read] = [list.input.value, addressee?.person ?? addressee?.department];
  const offered = roster ? [roster] : candidates.length || !read || !hasRoster() ? candidates : namesakes.get(record);
  if (!isNumberOrNothing(typed)) list.showWhenFetched(async () => (await search(typed)).map(choiceOf));
  else if (offered) list.show(numbered(offered));
  else list.showWhenFetched(async () => numbered(namesakes.set(record, await search(read)).get(record)));
}

setInterval(() => hasRoster() && !document.hidden && search().catch(() => {}), CHECK_MS);
addEventListener("server-back", () => search().catch(() => {})); // it may have been started with another
