// Keeps the page in step with the demo, and works the controls around the phones.

import { element } from "./message.js";
import { Phone, WebPhone } from "./phone.js";

const CLOCK = new Intl.DateTimeFormat("en-GB", {
  weekday: "short", day: "numeric", month: "short", year: "numeric", hour: "2-digit", minute: "2-digit",
});
const UNREACHABLE = "The demo is not answering. Is qidsbot demo still running?";

const find = (name) => document.querySelector(`[data-${name}]`);
const narrow = matchMedia("(max-width: 759px)");
const chats = new Map();
let selected = location.hash.slice(1);
let problemTimer;

function report(problem) {
  clearTimeout(problemTimer);
  if (find("problem").textContent !== problem) find("problem").textContent = problem;
  if (problem) problemTimer = setTimeout(report, 5000, "");
}

async function post(path, body = {}) {
  try {
    const reply = await fetch(`/demo/${path}`, {
      method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body),
    });
    if (!reply.ok) {
      const { detail } = await reply.json().catch(() => ({}));
      report(typeof detail === "string" ? detail : "That did not work. The terminal may say why.");
    }
    return reply.ok;
  } catch {
    report(UNREACHABLE);
    return false;
  }
}

// Where there is no room for every phone, tabs choose one, and count what the hidden ones have missed.
function select(key) {
  // The nurse has a tab only at phone width.
  selected = key = chats.has(key) && (narrow.matches || key !== "nurse") ? key : chats.keys().next().value;
  for (const [other, chat] of chats) {
    chat.tab.setAttribute("aria-pressed", other === key);
    chat.phone.root.classList.toggle("selected", other === key);
    if (getComputedStyle(chat.phone.root).visibility === "visible") chat.unread = 0;
    chat.badge.textContent = chat.unread ? `${chat.unread} new` : "";
  }
}

function addChat(view) {
  const { key, title } = view;
  const phone = view.kind === "web" ? new WebPhone(view) : new Phone(view, post);
  const badge = element("span", { className: "badge" });
  const name = element("span", {}, title);
  const tab = element("button", { type: "button", onclick: () => select(key) }, name, badge);
  tab.dataset.tab = key;
  find("tabs").append(tab);
  find("phones").append(phone.root);
  chats.set(key, { phone, tab, badge, unread: 0 });
}

function show(state) {
  const now = new Date(state.now);
  Object.assign(find("now"), { dateTime: state.now, textContent: CLOCK.format(now) });
  if (!state.chats) return;
  find("dashboard").href = state.dashboard;
  for (const view of state.chats) {
    if (!chats.has(view.key)) addChat(view);
    const chat = chats.get(view.key);
    chat.unread += chat.phone.show(view);
  }
  select(selected);
}

async function follow() {
  let last = null;
  for (;;) {
    let state;
    try {
      const reply = await fetch(`/demo/state?after=${last?.revision ?? ""}`);
      if (!reply.ok) throw new Error(reply.statusText);
      state = await reply.json();
    } catch {
      report(UNREACHABLE);
      await new Promise((resume) => setTimeout(resume, 1000));
      continue;
    }
    if (last && state.run !== last.run) return location.reload();
    if (find("problem").textContent === UNREACHABLE) report("");
    show(state);
    last = state;
  }
}

for (const button of document.querySelectorAll("[data-skip]")) {
  button.addEventListener("click", async () => {
    // Not `disabled`, which would drop the keyboard's focus.
    if (button.ariaDisabled === "true") return;
    button.ariaDisabled = "true";
    await post("skip", { by: button.dataset.skip });
    button.ariaDisabled = null;
  });
}
narrow.addEventListener("change", () => select(selected));
document.querySelector(".hint").open = !narrow.matches;
follow();
