// Taking vehicles and chargers out of service, and giving a driver a link.

import { explained, randomId } from "dispatcher/common/api.js";
import { button, element, find, mirror, setText } from "dispatcher/common/dom.js";
import { follow } from "dispatcher/common/focus.js";
import { percent } from "dispatcher/common/format.js";
import { ACTIVITIES } from "dispatcher/common/symbols.js";
import { plugsInUse } from "dispatcher/common/wording.js";

const LISTED = 60;

function offerLink(api, vehicle) {
  const dialog = find("#link");
  const [before, after, fault] = [".before", ".after", ".fault"].map((part) => find(part, dialog));
  setText(find("h2", dialog), `The driver's page for ${vehicle}`);
  setText(fault, "");
  [before.hidden, after.hidden] = [false, true];
  find("button", before).onclick = async () => {
    try {
      const { link, qr } = await api.post("api/driver-links", { vehicle, url: new URL(".", location).href });
      [find("img", after).src, find("a", after).href, find("input", after).value] = [qr, link, link];
      find(".local", after).hidden = !/^(localhost|127\..*|\[::1\])$/.test(location.hostname);
      [before.hidden, after.hidden] = [true, false];
      find("a", after).focus();
    } catch (error) {
      setText(fault, explained(error));
    }
  };
  dialog.showModal();
}

export function createFleet({ api }) {
  const panel = find("#fleet");
  const [input, fault] = [find("input", panel), find(".fault", panel)];
  let view = null;
  const isOut = ({ kind, id, closed }) => (kind === "charger" ? closed : view.scene.out_of_service.includes(id));

  async function toggle({ kind, id }, available) {
    setText(fault, "");
    const command = { type: kind, id, available, key: randomId(16) };
    await api.send(command).catch((error) => setText(fault, explained(error)));
  }

  function make(item) {
    const name = button(element("b", {}, item.id), () => follow(item));
    name.append(element("small"));
    const link = item.kind === "vehicle" ? [button("Driver's page", () => offerLink(api, item.id))] : [];
    const row = element("li", {}, name);
    const service = button("", () => toggle(item, row.classList.contains("out")));
    row.append(element("div", { className: "buttons acts" }, ...link, service));
    return row;
  }

  function fill(row, item) {
    const state = view.states.get(item);
    const doing = state ? `${ACTIVITIES[state.activity].label} · ${percent(state.share)}` : plugsInUse(item, view);
    row.classList.toggle("out", isOut(item));
    setText(find("small", row), `${state ? "" : "Charger · "}${isOut(item) ? "Out of service" : doing}`);
    setText(row.lastChild.lastChild, isOut(item) ? "Put back" : "Take out");
    row.lastChild.lastChild.ariaLabel = isOut(item) ? `Put ${item.id} back in service` : `Take ${item.id} out of service`;
  }

  function show(current) {
    view = current;
    const wanted = input.value.trim().toLowerCase();
    const all = [...view.scene.vehicles, ...view.scene.chargers].filter(({ id }) => id.toLowerCase().includes(wanted));
    mirror(find("ol", panel), all.slice(0, LISTED), { key: ({ kind, id }) => `${kind} ${id}`, make, fill });
    const more = all.length > LISTED ? `There are ${all.length - LISTED} more. Type part of an id.` : "";
    setText(find(".empty", panel), all.length ? more : "None has that in its id.");
  }

  input.addEventListener("input", () => view && show(view));
  return show;
}
