// The timeline. Only the lanes in view exist, so that a large fleet costs no more than a small one.

import { blank, element, find, mirror, setText } from "dispatcher/common/dom.js";
import { follow } from "dispatcher/common/focus.js";
import { percent } from "dispatcher/common/format.js";
import { drawAxis, drawLanes, LANE } from "dispatcher/panels/lanes.js";
import { ACTIVITIES, drawVehicle, paint } from "dispatcher/common/symbols.js";

const NAMES = 168;
const MARGIN = 22;

function makeName({ id }) {
  const parts = [element("canvas", { className: "icon" }), element("b", {}, id), element("span")];
  const button = element("button", { type: "button", title: id }, ...parts);
  button.addEventListener("click", () => follow({ kind: "vehicle", id }));
  return element("li", {}, button);
}

export function createTimeline() {
  const [axis, scroller, body, canvas, names] = [
    ".axis",
    ".scrolls",
    ".lanes",
    ".lanes canvas",
    ".lanes ol",
  ].map((selector) => find(selector, find("#timeline")));
  let [view, ruler, scrolledTo] = [null, null, null];

  function draw() {
    const { scene, range, states, focus } = view;
    const [width, height, scrolled] = [scroller.clientWidth, scroller.clientHeight, scroller.scrollTop];
    const across = width - NAMES - MARGIN;
    const x = (time) => NAMES + (across * (time - range[0])) / (range[1] - range[0]);
    ruler = { range, left: NAMES, width: across, x, ticks: scene.zone.ticks(range, across) };
    const first = Math.floor(scrolled / LANE);
    const vehicles = scene.vehicles.slice(first, first + Math.ceil(height / LANE) + 1);
    const lanes = vehicles.map((vehicle, index) => [vehicle, (first + index) * LANE - scrolled]);
    drawAxis(blank(axis, width, 20), ruler, view);
    drawLanes(blank(canvas, width, Math.min(height, body.clientHeight)), ruler, height, lanes, view);
    names.style.top = `${first * LANE}px`;
    mirror(names, vehicles, {
      key: (vehicle) => vehicle.id,
      make: makeName,
      fill(item, vehicle) {
        const [[icon, , level], { activity, share, isLow }] = [item.firstChild.children, states.get(vehicle)];
        paint(icon, (pen) => drawVehicle(pen, { activity }));
        setText(level, share === null ? "fuel" : percent(share));
        level.classList.toggle("low", isLow);
        item.ariaCurrent = String(vehicle === focus.vehicle);
      },
    });
  }

  function under({ offsetX, offsetY }) {
    const vehicle = view.scene.vehicles[Math.floor((scroller.scrollTop + offsetY) / LANE)];
    const time = ruler.range[0] + ((ruler.range[1] - ruler.range[0]) * (offsetX - NAMES)) / ruler.width;
    return { vehicle, state: vehicle?.stateAt(time), time };
  }

  scroller.addEventListener("scroll", () => view && draw());
  canvas.addEventListener("click", (event) => {
    const { vehicle, state } = under(event);
    if (vehicle) follow((state.activity === "serve" && view.scene.subjectOf(state)) || vehicle);
  });
  canvas.addEventListener("mousemove", (event) => {
    const { state, time } = under(event);
    const told = state && [
      view.scene.zone.minute(time),
      ACTIVITIES[state.activity].label,
      state.subject,
      state.share === null ? "fuel" : percent(state.share),
    ];
    canvas.title = told?.filter(Boolean).join(" · ") ?? "";
  });

  return (latest) => {
    view = latest;
    body.style.height = `${view.scene.vehicles.length * LANE}px`;
    const { vehicle } = view.focus;
    if (vehicle && vehicle.id !== scrolledTo) {
      const top = view.scene.vehicles.indexOf(vehicle) * LANE;
      const isInView = scroller.scrollTop <= top && top + LANE <= scroller.scrollTop + scroller.clientHeight;
      if (!isInView) scroller.scrollTop = top - (scroller.clientHeight - LANE) / 2;
    }
    scrolledTo = vehicle?.id;
    draw();
  };
}
