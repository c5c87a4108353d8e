// The console: the live page, and for whoever has signed in the power to act.

import { Api, explained, tokenFromLink } from "dispatcher/common/api.js";
import { find, setText } from "dispatcher/common/dom.js";
import { createAlerts } from "dispatcher/console/alerts.js";
import { createBookings } from "dispatcher/console/bookings.js";
import { createCall } from "dispatcher/console/call.js";
import { createFleet } from "dispatcher/console/fleet.js";
import { Dashboard } from "dispatcher/dashboard.js";
import { watch } from "dispatcher/watching.js";

const KEPT = `dispatcher ${location.pathname}`;
const RETRY_MS = 3000;
const tabs = [...document.querySelectorAll("#office [role=tab]")];
const panelOf = (tab) => tab.getAttribute("aria-controls");

function showTab(name, { takesFocus = false } = {}) {
  for (const tab of tabs) {
    const isShown = panelOf(tab) === name;
    [tab.ariaSelected, find(`#${panelOf(tab)}`).hidden] = [String(isShown), !isShown];
  }
  if (takesFocus) find(`#${name} input:enabled`).focus();
}

function listenForKeys(mayChange) {
  const keys = { f: "bookings", v: "fleet", ...(mayChange && { n: "call" }) };
  addEventListener("keydown", (event) => {
    if (find("dialog[open]") || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.target.matches("input, select")) {
      if (event.key === "Escape" && !event.defaultPrevented) tabs.find((tab) => tab.ariaSelected === "true").focus();
      return;
    }
    const key = event.key.toLowerCase();
    if (keys[key]) showTab(keys[key], { takesFocus: true });
    else if (key === "a") (find("#alerts button") ?? find("#alerts")).focus();
    else if (key === "m") find("#map").focus();
    else return;
    event.preventDefault();
  });
}

function open(api, session) {
  const dashboard = new Dashboard();
  const office = { api, dashboard, showTab };
  document.body.classList.add("signed-in");
  document.body.classList.toggle("read-only", !session.may_change);
  setText(find("#account"), `Sign out ${session.name ?? ""}${session.may_change ? "" : " (read-only)"}`);
  find("#account").addEventListener("click", () => localStorage.removeItem(KEPT));
  for (const tab of tabs) tab.addEventListener("click", () => showTab(panelOf(tab), { takesFocus: true }));
  showTab(session.may_change ? "call" : "bookings");
  listenForKeys(session.may_change);
  office.call = createCall(office, session);
  office.bookings = createBookings(office);
  dashboard.panels.push(office.call.show, office.bookings.show, createFleet(office), createAlerts(office));
  // The key has been withdrawn. A fresh page has no riders on it.
  addEventListener("unauthorised", () => location.reload());
  watch({ api, tiles: session.tiles, dashboard });
}

async function signIn(token) {
  const [dialog, api] = [find("#sign-in"), new Api(token)];
  let fault = "";
  try {
    const session = token && (await api.get("page/session"));
    if (session?.vehicle) return location.replace(`driver#key=${token}`);
    if (session) {
      localStorage.setItem(KEPT, token);
      dialog.close();
      return open(api, session);
    }
  } catch (error) {
    fault = explained(error);
    if (error.status === 401) localStorage.removeItem(KEPT);
    else setTimeout(() => dialog.open && signIn(token), RETRY_MS);
  }
  setText(find(".fault", dialog), fault);
  if (!dialog.open) dialog.showModal();
}

find("#sign-in").addEventListener("cancel", (event) => event.preventDefault());
find("#sign-in form").addEventListener("submit", (event) => {
  event.preventDefault();
  const typed = event.target.token.value.trim();
  signIn(typed.split("#key=").at(-1));
});
addEventListener("hashchange", ({ newURL }) => {
  const token = new URLSearchParams(new URL(newURL).hash.slice(1)).get("key");
  if (!token) return;
  localStorage.setItem(KEPT, token);
  location.reload();
});
signIn(tokenFromLink() ?? localStorage.getItem(KEPT));
