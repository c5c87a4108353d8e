// The fields of forms. Each takes a `value` and calls `onChange` with the next one, so a form's state is one object.

import { words } from "dispatcher/common/format.js";
import { html, useLayoutEffect, useMemo, useRef } from "dispatcher/common/view.js";
import { dateText, isClock, isDate, tidyClock, WEEKDAYS } from "dispatcher/console/dates.js";
import { Button, Field } from "dispatcher/console/parts/controls.js";
import { PLAIN } from "dispatcher/console/parts/drafts.js";

let groups = 0;

// Returns `bind(name)`, which gives a field the properties that tie it to one entry of the draft.
export const binder = (draft, edit) => (name) => ({ value: draft[name], onChange: (value) => edit({ [name]: value }) });

// A field with a `fault` keeps its form from being sent, and the browser shows the fault beside it.
export function useValidity(fault) {
  const input = useRef(null);
  useLayoutEffect(() => input.current?.setCustomValidity(fault || ""), [fault]);
  return input;
}

// Returns a function that moves the focus within `parent` as the change just made is drawn.
// Even one frame later, a quick typist would be in another field already.
export function useFocusOnceDrawn(parent) {
  const wanted = useRef(null);
  useLayoutEffect(() => {
    if (wanted.current) parent.current?.querySelector(wanted.current)?.focus();
    wanted.current = null;
  });
  return (selector) => (wanted.current = selector);
}

export function TextField({ label, hint, size, value, onChange, fault, ...more }) {
  return html`<${Field} label=${label} hint=${hint} size=${size}>
    <input ref=${useValidity(fault)} autocomplete="off" value=${value} onInput=${(event) => onChange(event.target.value)} ...${more} />
  <//>`;
}

export function NumberField(properties) {
  return html`<${TextField} type="number" size="short" min="0" step="any" ...${properties} />`;
}

// A field for each kind of load, or one for a plain number. Riders come in whole numbers, and goods need not.
export function AmountFields({ kinds, value, onChange, plainLabel, prefix = "", isWhole = false }) {
  const field = (kind) => html`<${NumberField}
    key=${kind}
    label=${kind === PLAIN ? plainLabel : words(prefix + kind)}
    step=${isWhole && kind === PLAIN ? 1 : "any"}
    value=${value[kind] ?? ""}
    onChange=${(amount) => onChange({ ...value, [kind]: amount })}
  />`;
  const all = [...new Set([...kinds, ...Object.keys(value)])];
  return (all.length ? all : [PLAIN]).map(field);
}

export function ClockField(properties) {
  const tidy = () => tidyClock(properties.value) !== properties.value && properties.onChange(tidyClock(properties.value));
  const looks = { size: "short", inputmode: "numeric", placeholder: "hh:mm", title: "A time such as 9:30, 930 or 14" };
  const isUnread = properties.value && !isClock(tidyClock(properties.value));
  const fault = isUnread ? "Write a time of day, such as 9:30, 930 or 14." : properties.fault;
  // Enter tidies too. If that waited for the focus to leave, the change would void the answer that Enter had asked for.
  const pressed = (event) => event.key === "Enter" && tidy();
  return html`<${TextField} onBlur=${tidy} onKeyDown=${pressed} ...${looks} ...${properties} fault=${fault} />`;
}

// The date is read back in words, since the browser may put the month first.
export function DateField(properties) {
  const hint = isDate(properties.value) ? dateText(properties.value) : "\u00a0";
  return html`<${TextField} type="date" size="date" min="2000-01-01" max="2999-12-31" hint=${hint} ...${properties} />`;
}

// Each of the `options` is a value and its label.
export function Select({ label, hint, size, value, onChange, options, ...more }) {
  return html`<${Field} label=${label} hint=${hint} size=${size}>
    <select aria-label=${label} value=${value} onChange=${(event) => onChange(event.target.value)} ...${more}>
      ${options.map(([each, text]) => html`<option key=${each} value=${each}>${text}</option>`)}
    </select>
  <//>`;
}

export function Tick({ label, value, onChange }) {
  return html`<label class="tick"><input type="checkbox" checked=${value} onChange=${(event) => onChange(event.target.checked)} />${label}</label>`;
}

export function OneOf({ label, value, onChange, options }) {
  const name = useMemo(() => `group-${++groups}`, []);
  const option = ([each, text]) =>
    html`<label key=${each}><input type="radio" name=${name} checked=${each === value} onChange=${() => onChange(each)} />${text}</label>`;
  return html`<div class="choices" role="radiogroup" aria-label=${label}>${options.map(option)}</div>`;
}

export function SomeOf({ label, value, onChange, options, fault, kind = "" }) {
  const first = useValidity(fault);
  const toggled = (name) => options.filter((each) => (each === name) !== value.includes(each));
  const option = (name, index) => html`<label key=${name}>
    <input ref=${index ? null : first} type="checkbox" checked=${value.includes(name)} onChange=${() => onChange(toggled(name))} />${words(name)}
  </label>`;
  return html`<div class="field whole"><span>${label}</span><div class=${`choices ${kind}`} role="group" aria-label=${label}>${options.map(option)}</div></div>`;
}

export function Weekdays({ label = "Days", value, onChange }) {
  const fault = !value.length && "Choose at least one day.";
  return html`<${SomeOf} label=${label} value=${value} onChange=${onChange} kind="days" options=${WEEKDAYS} fault=${fault} />`;
}

// A list of like rows, such as shifts. `row(bind, item)` draws the fields of one, and `fresh()` makes another.
export function Rows({ name, value, onChange, row, fresh, least = 0, most = Infinity }) {
  const list = useRef(null);
  const focus = useFocusOnceDrawn(list);
  function add() {
    onChange([...value, fresh()]);
    focus(".row:last-of-type input");
  }
  function remove(index) {
    onChange(value.filter((_, other) => other !== index));
    focus(":scope > button");
  }
  function line(item, index) {
    const edit = (changes) => onChange(value.with(index, { ...item, ...changes }));
    return html`<div class="row" role="group" aria-label=${`${words(name)} ${index + 1}`}>
      ${row(binder(item, edit), item)}
      ${value.length > least && html`<${Button} kind="plain beside" onPress=${() => remove(index)}>Remove<//>`}
    </div>`;
  }
  return html`<div class="rows" ref=${list}>
    ${value.map(line)}
    ${value.length < most && html`<${Button} kind="plain" onPress=${add}>+ Add a ${name}<//>`}
  </div>`;
}
