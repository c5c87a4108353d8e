// Changing a booking. It is saved only over the version that the user saw, so nobody undoes a colleague unawares.

import { html, useLayoutEffect, useRef, useState } from "dispatcher/common/view.js";
import { address, go } from "dispatcher/console/addresses.js";
import { takingUp, TripAnswer } from "dispatcher/console/booking/answer.js";
import { amendmentBetween, draftOf } from "dispatcher/console/booking/draft.js";
import { BookingFields } from "dispatcher/console/booking/fields.js";
import { History } from "dispatcher/console/booking/history.js";
import { momentText } from "dispatcher/console/dates.js";
import { bookingPath, useFresh, useOffice, useWork } from "dispatcher/console/office.js";
import { Button, Fault, Page, Waiting } from "dispatcher/console/parts/controls.js";
import { changesBetween } from "dispatcher/console/parts/drafts.js";
import { whoIn } from "dispatcher/console/wording.js";

function ChangeForm({ latest, fleet }) {
  const { api, send, tell, today } = useOffice();
  const { run, isBusy, fault } = useWork();
  const [seen, setSeen] = useState(latest);
  const [draft, setDraft] = useState(() => draftOf(latest.booking, today));
  const [refusal, setRefusal] = useState(null);
  const form = useRef(null);
  const { id } = seen.booking;
  const before = draftOf(seen.booking, today);
  const isOvertaken = latest.request.version !== seen.request.version && !isBusy;
  useLayoutEffect(() => form.current.querySelector("[data-first]").focus({ preventScroll: true }), []);

  function edit(changes) {
    setDraft((was) => ({ ...was, ...changes }));
    setRefusal(null);
  }

  async function save() {
    const request = amendmentBetween(before, draft, (await api.get("page/pulse")).time);
    if (!Object.keys(request).length) return go("booking", id);
    const confirm = Object.keys(request).some((field) => field !== "details");
    const reply = await send({ type: "amend", id, version: seen.request.version, confirm, request });
    if (confirm && reply.accepted === false) {
      const details = { ...seen.booking.details, ...request.details };
      return setRefusal({ request: { ...seen.booking, ...request, details }, result: reply });
    }
    // What is aboard gets its new time only with the next plan.
    tell(confirm && reply.eta && reply.status !== "aboard" ? `Changed. It is now planned for ${momentText(reply.eta)}.` : "Changed.");
    go("booking", id);
  }

  // The form takes the colleague's values, except in the fields that this user has edited.
  function catchUp() {
    setDraft({ ...draftOf(latest.booking, today), ...changesBetween(before, draft) });
    setSeen(latest);
    run(() => form.current.querySelector("button.primary").focus());
  }

  function submitted(event) {
    event.preventDefault();
    run(save);
  }

  return html`<form ref=${form} class="beside-answer" aria-label="Booking" onSubmit=${submitted}>
    <fieldset class="card"><${BookingFields} draft=${draft} edit=${edit} fleet=${fleet} /></fieldset>
    <div class="side">
      <button class="primary" aria-disabled=${isBusy}>Save the change</button>
      <section class=${`card answer ${isOvertaken || refusal ? "no" : ""}`} aria-label="Answer" aria-live="polite">
        ${isOvertaken && html`<h2>Somebody else has changed it</h2>
          <${History} ride=${latest} skipped=${seen.history.length} />
          <p>Your change is not saved.</p>
          <div class="buttons"><${Button} onPress=${catchUp}>Take in their change, and keep mine<//></div>`}
        ${!isOvertaken && refusal && html`<h2>No: the booking stays as it was</h2>
          <${TripAnswer} ...${refusal} onOffer=${(offer) => edit(takingUp(offer, draft))} />`}
        ${!isOvertaken && html`<${Fault} text=${fault} />`}
        ${!isOvertaken && !refusal && !fault && html`<p class="muted">${isBusy ? "Saving…" : "If the change does not fit, the booking stays as it was."}</p>`}
      </section>
      <a class="button plain" href=${address("booking", id)}>Leave it as it was</a>
    </div>
  </form>`;
}

export function ChangeBooking({ parts: [id] }) {
  const fleet = useFresh("page/fleet");
  const { data: latest, fault } = useFresh(bookingPath(id));
  const lead = latest?.booking.repeat && "This changes all the rides to come of this standing order.";
  return html`<${Page} title=${`Change the booking${latest ? ` of ${whoIn(latest.booking)}` : ""}`} lead=${lead}>
    ${latest && fleet.data ? html`<${ChangeForm} latest=${latest} fleet=${fleet.data} />` : html`<${Waiting} fault=${fault ?? fleet.fault} />`}
  <//>`;
}
