// How a piece of the hand-over log is put into words.

import { element } from "./page.js";
import { language, text } from "./texts.js";

const DAY_MS = 86_400_000;

export const whereOf = ({ place, address, flat, state }) =>
  place ?? (address ? [address, flat].filter(Boolean).join(", ") : state === "review" ? text("inReview") : "");
export const whoOf = ({ name, department }) => [name, department].filter(Boolean).join(" · ") || text("unnamed");
export const timeOf = (time) => new Date(time).toLocaleString(language(), { dateStyle: "medium", timeStyle: "short" });
export const takenBy = ({ made, to }) => text("takenBy", to, timeOf(made));
export const registeredTag = ({ registered }) => (registered ? element("strong", { className: "tag" }, text("registered")) : null);

// By the calendar: what came last night came yesterday.
export function daysSince(time) {
  const midnight = (moment) => moment.setHours(0, 0, 0, 0);
  return Math.round((midnight(new Date()) - midnight(new Date(time))) / DAY_MS);
}

// The one person whom all the pieces are for, if there is one. Namesakes differ by their place.
export function addresseeOfAll(entries) {
  const people = new Set(entries.map((entry) => JSON.stringify([entry.name, entry.department, whereOf(entry)])));
  return (people.size === 1 && entries[0].name) || "";
}
