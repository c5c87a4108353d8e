// Drawing the timeline: its axis, and one lane for each vehicle in view.

import { levelAt } from "dispatcher/scene/series.js";
import { ACTIVITIES, FONT, INK, MUTED, RULE } from "dispatcher/common/symbols.js";

export const LANE = 32;
const BAR = { top: 15, height: 14 };
const BATTERY = { top: 2, height: 12 };

// `ruler` has the `range` of times, the `left` and `width` that it takes, its `ticks`, and `x(time)`.
export function drawAxis(pen, ruler, { scene, time }) {
  Object.assign(pen, { font: FONT, fillStyle: MUTED, textBaseline: "middle", textAlign: "left" });
  pen.fillText("Local time", 14, 10);
  pen.textAlign = "center";
  const now = ruler.x(time);
  for (const tick of ruler.ticks) {
    const x = ruler.x(tick);
    if (Math.abs(x - now) > 40 && x < ruler.left + ruler.width - 8)
      pen.fillText(scene.zone.tickLabel(tick), x, 10);
  }
  pen.beginPath();
  pen.roundRect(now - 21, 1, 42, 17, 4);
  pen.fillStyle = INK;
  pen.fill();
  pen.fillStyle = "white";
  pen.fillText(scene.zone.minute(time), now, 10);
}

// `lanes` are pairs of a vehicle and the top of its lane.
export function drawLanes(pen, ruler, height, lanes, view) {
  pen.save();
  pen.beginPath();
  pen.rect(ruler.left, 0, ruler.width, height);
  pen.clip();
  pen.fillStyle = RULE;
  for (const tick of ruler.ticks) pen.fillRect(Math.round(ruler.x(tick)), 0, 1, height);
  for (const [vehicle, top] of lanes) {
    drawBattery(pen, ruler, vehicle, top);
    for (const span of vehicle.spans(...ruler.range)) drawSpan(pen, ruler, span, top, view);
  }
  pen.fillStyle = INK;
  pen.fillRect(ruler.x(view.time) - 0.75, 0, 1.5, height);
  pen.restore();
}

function drawSpan(pen, ruler, span, top, { scene, time, focus }) {
  if (span.activity === "idle") return;
  const { colour, shape, ink } = ACTIVITIES[span.activity];
  const until = span.until < Infinity || !scene.isLive ? span.until : time;
  const [left, right] = [Math.max(span.since, ruler.range[0]), Math.min(until, ruler.range[1])].map(ruler.x);
  const [y, width] = [top + BAR.top, Math.max(0.6, right - left - 0.6)];
  pen.fillStyle = colour;
  pen.fillRect(left, y, width, BAR.height);
  if (focus.target && scene.subjectOf(span) === focus.target) {
    Object.assign(pen, { strokeStyle: INK, lineWidth: 2 });
    pen.strokeRect(left, y - 1, width, BAR.height + 2);
  }
  if (width < 13) return;
  Object.assign(pen, { font: FONT, fillStyle: ink, textAlign: "left", textBaseline: "middle" });
  pen.save();
  pen.translate(left + 7, y + BAR.height / 2);
  pen.fill(shape);
  const isNamed =
    ["serve", "charge"].includes(span.activity) && pen.measureText(span.subject).width < width - 17;
  if (isNamed) pen.fillText(span.subject, 7, 0.5);
  pen.restore();
}

function drawBattery(pen, ruler, { marks, battery }, top) {
  if (!battery) return;
  const [since, until] = [Math.max(ruler.range[0], marks[0][0]), ruler.range[1]];
  const floor = top + BATTERY.top + BATTERY.height;
  const times = [since, ...marks.map(([time]) => time).filter((time) => since < time && time < until), until];
  pen.beginPath();
  for (const time of times) {
    pen.lineTo(ruler.x(time), floor - BATTERY.height * Math.min(1, levelAt(marks, time, 3) / battery));
  }
  Object.assign(pen, { strokeStyle: MUTED, lineWidth: 1, fillStyle: "#5b697520" });
  pen.stroke();
  pen.lineTo(ruler.x(until), floor);
  pen.lineTo(ruler.x(since), floor);
  pen.fill();
}
