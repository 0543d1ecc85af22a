// What the tab remembers through a reload, a new sign-in and a visit to the other view.

const EMPTY = {
  view: "review", // the one to start in
  wanted: null, // the id of the piece to come back to
  drafts: {}, // what has been typed, by the piece's id
  unsent: null, // the act that the server has not yet taken or refused
  answered: [], // for undoing, oldest first
  basket: [], // the pieces that are chosen for a hand-over
  handing: null, // the hand-over, or its undoing, that the server has not yet taken or refused
  handed: [], // the keys of hand-overs, for undoing
};

export const memory = { ...EMPTY, ...JSON.parse(sessionStorage.getItem("memory")) };

export function remember(changes) {
  sessionStorage.setItem("memory", JSON.stringify(Object.assign(memory, changes)));
}

export const newKey = () => crypto.getRandomValues(new Uint32Array(3)).join("-");

// The name is in storage only between two loads, so that a duplicated tab is another desk.
export const desk = sessionStorage.getItem("desk") ?? newKey();
sessionStorage.removeItem("desk");
addEventListener("pagehide", () => sessionStorage.setItem("desk", desk));
addEventListener("pageshow", () => sessionStorage.removeItem("desk"));
