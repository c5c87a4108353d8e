// The card about whatever is being followed.

import { element, find, mirror, setText } from "dispatcher/common/dom.js";
import { follow } from "dispatcher/common/focus.js";
import { number, percent, words } from "dispatcher/common/format.js";
import { showRows } from "dispatcher/panels/rows.js";
import { stepAt } from "dispatcher/scene/series.js";
import { ACTIVITIES, drawVehicle } from "dispatcher/common/symbols.js";
import { plugsInUse, requestStatus } from "dispatcher/common/wording.js";

const TASKS_SHOWN = 8;

function vehicleRow(vehicle, { states }) {
  const { activity, share } = states.get(vehicle);
  const icon = (pen) => drawVehicle(pen, { activity });
  const aside = `${ACTIVITIES[activity].label} · ${share === null ? "fuel" : percent(share)}`;
  return { key: vehicle.id, icon, title: vehicle.id, aside, target: vehicle };
}

function aboutVehicle(vehicle, { scene, time, states }) {
  const { activity, subject, kwh, share } = states.get(vehicle);
  const at = (moment) => scene.zone.near(moment, time);
  const tasks = [...vehicle.spans(time, Infinity)].filter((span) =>
    ["serve", "charge"].includes(span.activity),
  );
  const preposition = { serve: " ", drive: " to ", wait: " for " }[activity] ?? " at ";
  return {
    facts: {
      Now: ACTIVITIES[activity].label + (subject ? preposition + subject : ""),
      Battery: share !== null && `${percent(share)}, ${number(kwh, 1)} of ${number(vehicle.battery, 1)} kWh`,
      Reports: vehicle.silent && "None lately: it is taken to follow its plan",
    },
    rows: tasks.slice(0, TASKS_SHOWN).map((task) => ({
      key: `${task.subject} ${task.activity === "charge" ? task.since : ""}`,
      icon: (pen) => drawVehicle(pen, { activity: task.activity }),
      title: task.subject + (task.activity === "charge" && task.gain > 0 ? `, +${number(task.gain, 1)} kWh` : ""),
      aside: task.until < Infinity ? `${at(task.since)} to ${at(task.until)}` : `since ${at(task.since)}`,
      target: scene.subjectOf(task),
    })),
  };
}

function aboutRequest(request, view) {
  const at = (moment) => view.scene.zone.near(moment, view.time);
  const { opens, latest, reason, detail = "" } = request;
  return {
    facts: {
      Now: requestStatus(request, view),
      Why: reason && `${words(reason)}. ${detail}`,
      Pickup: latest > opens ? `${at(opens)} to ${at(latest)}` : at(opens),
      Revenue: number(request.revenue, 2) + (request.required ? ", and it is required" : ""),
    },
    rows: view.focus.vehicle ? [vehicleRow(view.focus.vehicle, view)] : [],
  };
}

function aboutCharger(charger, view) {
  const price = stepAt(view.scene.prices.find(({ name }) => name === charger.terms).steps, view.time);
  return {
    facts: {
      Plugs: `${plugsInUse(charger, view)}, ${number(charger.kw)} kW each`,
      Price: price === null ? "None now, so nobody charges here" : `${number(price, 3)} per kWh`,
      Site: charger.site,
    },
    rows: view.plugged.get(charger.id).map((vehicle) => vehicleRow(vehicle, view)),
  };
}

const ABOUT = { vehicle: aboutVehicle, request: aboutRequest, charger: aboutCharger };
const UNKNOWN = { facts: { Now: "It is not, or no longer, on this page" }, rows: [] };

export function createFollowed() {
  const card = find("#followed");
  find(".close", card).addEventListener("click", () => follow(null));

  return (view) => {
    const { followed, target } = view.focus;
    card.hidden = !followed;
    if (!followed) return;
    const { facts, rows } = target ? ABOUT[target.kind](target, view) : UNKNOWN;
    setText(find("h2 small", card), words(followed.kind));
    setText(find("h2 span", card), followed.id);
    mirror(
      find("dl", card),
      Object.entries(facts).filter(([, text]) => text),
      {
        key: ([name]) => name,
        make: ([name]) => element("div", {}, element("dt", {}, name), element("dd")),
        fill: (pair, [, text]) => setText(pair.lastChild, text),
      },
    );
    showRows(find(".rows", card), rows, view.focus);
  };
}
