// What the phone keeps through a reload or a flat battery. It is read afresh each time, for a second tab's sake.
//
//   token, session   who is signed in
//   route            the daemon's last reply to `route`, and `heardAt`, when that came
//   offset           from the phone's clock to the daemon's, in seconds
//   reports          each a `command`, with the `stop` it is about. It has a `number` once the daemon has it
//   last             the report that Undo would take back
//   changed, refused what the driver has yet to read

const NAME = `dispatcher ${location.pathname}`;
const listeners = [];
let unsaved = null;

function stored() {
  try {
    return JSON.parse(localStorage.getItem(NAME));
  } catch {
    return null;
  }
}

export const kept = () => unsaved ?? stored() ?? { reports: [] };

export function keep(changes) {
  unsaved = { ...kept(), ...changes };
  try {
    localStorage.setItem(NAME, JSON.stringify(unsaved));
    unsaved = null;
  } catch {
    // The browser keeps nothing, so it lasts as long as the page.
  }
  for (const listener of listeners) listener();
}

export function onChange(listener) {
  listeners.push(listener);
  addEventListener("storage", listener);
}
