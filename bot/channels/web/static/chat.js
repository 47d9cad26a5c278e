// The chat works without this. With it, a press does not reload the page, and messages come by themselves.

const chat = document.querySelector("#chat");
const write = document.querySelector("#write");
const notSent = document.querySelector("#not-sent");
const list = () => document.querySelector("#messages");
const PATIENCE = 15_000;
const RETRY = 5_000;
const DOUBLE_TAP = 400;
const WHEN = new Intl.DateTimeFormat(undefined, { day: "numeric", month: "short", hour: "numeric", minute: "2-digit" });
const hasKeyboard = () => matchMedia("(pointer: fine)").matches;
const TABLET_IDLE = 10 * 60_000;
const TABLET_DONE = 2 * 60_000;
let turn = Promise.resolve();
let retry;
let pressing = false;
let pressedAt = -Infinity;

// One at a time, so that an older answer never replaces a newer one.
const inTurn = (task) => (turn = turn.then(task).catch(() => {}));

function closePanels(but) {
  for (const panel of document.querySelectorAll("header details[open]")) if (panel !== but) panel.open = false;
}

async function fetchMessages(url, body) {
  const timeout = new AbortController();
  const timer = setTimeout(() => timeout.abort(), PATIENCE);
  try {
    const method = body ? "POST" : "GET";
    const response = await fetch(url, { method, body, headers: { "x-messages-only": "yes" }, signal: timeout.signal });
    const parsed = new DOMParser().parseFromString(await response.text(), "text/html");
    // Anything else is a fault of ours, or the page of a proxy or a hotel's network.
    const ours = response.status < 500 && parsed.querySelector("#messages, #screen");
    if (!ours) throw new Error("not sent");
    return { parsed, whole: !response.headers.has("x-messages-only") };
  } finally {
    clearTimeout(timer);
  }
}

function showTimes() {
  for (const time of document.querySelectorAll("time")) time.textContent = WHEN.format(new Date(time.dateTime));
}

/** Returns the messages that are new. */
function swap(parsed) {
  const known = Number(list().dataset.newest);
  list().replaceWith(parsed.querySelector("#messages"));
  showTimes();
  write.elements.shown.value = list().dataset.shown;
  write.elements.in_view.value = list().dataset.inView;
  const added = [...list().children].filter((item) => Number(item.id.slice(1)) > known);
  for (const item of added) item.classList.add("arrived");
  return added;
}

function announce(messages) {
  const theirs = messages.filter((item) => !item.matches(".mine"));
  document.querySelector("#end").textContent = theirs.map((item) => item.innerText).join(" ");
}

function begin(message, focus) {
  message?.scrollIntoView({ block: "start" });
  if (focus) message?.focus({ preventScroll: true });
}

async function send(form, pressed) {
  const body = new URLSearchParams(new FormData(form));
  if (pressed?.name) body.set(pressed.name, pressed.value);
  const url = pressed?.getAttribute("formaction") ?? form.getAttribute("action");
  notSent.textContent = "";
  pressed?.classList.add("busy");
  try {
    const { parsed, whole } = await fetchMessages(url, body);
    closePanels();
    if (whole) {
      document.body.replaceWith(parsed.body);
      const opening = document.querySelector("li[autofocus]") ?? document.querySelector("#screen");
      opening?.setAttribute("tabindex", "-1");
      begin(opening, true);
      if (document.querySelector("[data-done]")) closeAfter(TABLET_DONE);
      return;
    }
    const added = swap(parsed);
    if (form === write) {
      if (write.elements.text.value.replaceAll("\r\n", "\n") === body.get("text").replaceAll("\r\n", "\n")) write.elements.text.value = "";
      write.elements.once.value = Math.random().toString(36).slice(2);
    }
    const first = document.querySelector(`#m${list().dataset.firstNew}`);
    // At a keyboard they may write on. On a phone, leaving the box puts away the keys that would hide the answer.
    const writing = form === write && hasKeyboard();
    announce(writing ? added : []);
    begin(first?.matches(".mine") ? (first.nextElementSibling ?? first) : first, !writing);
  } catch {
    notSent.textContent = notSent.dataset.words;
    const aboveZero = pressed?.matches(".option:not(:first-child) button");
    if (!(form === write || aboveZero || body.get("choice") === "help" || url.endsWith("/help"))) return;
    // It may have been a risk answer or a call for help, so the numbers come up by themselves.
    document.querySelector("details.help").open = true;
  } finally {
    pressed?.classList.remove("busy");
  }
}

async function refresh() {
  // Fetching a reply counts as having seen it.
  if (!write.isConnected || document.hidden) return;
  const known = Number(list().dataset.newest);
  const { parsed, whole } = await fetchMessages("/chat").catch((error) => {
    // Word of a new message comes only once.
    clearTimeout(retry);
    retry = setTimeout(inTurn, RETRY, refresh);
    throw error;
  });
  const fresh = parsed.querySelector("#messages");
  // If this chat has closed or is now another's, the page stays, so that what they send from it is still heard.
  if (whole || fresh.dataset.page !== list().dataset.page || Number(fresh.dataset.newest) === known) return;
  const focused = list().contains(document.activeElement);
  const added = swap(parsed);
  announce(focused ? [] : added);
  begin(added[0], focused);
}

function listen() {
  const updates = new EventSource("/chat/updates");
  updates.onmessage = (event) => event.data !== list()?.dataset.newest && inTurn(refresh);
  // A browser gives up for good after an error page, such as a proxy's during a restart.
  updates.onerror = () => updates.readyState === EventSource.CLOSED && write.isConnected && setTimeout(listen, RETRY);
}

let idle;
function closeAfter(wait) {
  clearTimeout(idle);
  idle = setTimeout(() => document.querySelector("#close")?.submit(), wait);
}

document.addEventListener("keydown", (event) => {
  const open = document.querySelector("header details[open]");
  if (event.key === "Escape" && open) {
    open.open = false;
    open.querySelector("summary").focus();
  }
});
document.addEventListener("click", (event) => event.target.closest("form") || closePanels(event.target.closest("details")));

if (write) {
  document.documentElement.classList.add("live");
  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (!write.isConnected || form.id === "close") return;
    event.preventDefault();
    const urgent = form === write || event.submitter?.matches(".urgent");
    // The second half of a double tap would land on the next question, unread.
    const tooSoon = event.timeStamp - pressedAt < DOUBLE_TAP && form.matches(".choices");
    if ((pressing || tooSoon) && !urgent) return;
    pressing = true;
    pressedAt = event.timeStamp;
    inTurn(() => send(form, event.submitter).finally(() => (pressing = false)));
  });
  write.elements.text.addEventListener("keydown", (event) => {
    if (event.key === "Enter" && !event.shiftKey && !event.isComposing && hasKeyboard()) {
      event.preventDefault();
      write.requestSubmit();
    }
  });
  document.addEventListener("visibilitychange", () => document.hidden || inTurn(refresh));
  showTimes();
  // After a reload, the address and the browser's memory both point to an old place.
  history.scrollRestoration = "manual";
  history.replaceState(null, "", "/chat");
  begin(document.querySelector(`#m${list().dataset.firstNew}`));
  listen();
}
if (chat?.matches("[data-tablet]")) {
  const wait = () => closeAfter(document.querySelector("[data-done]") ? TABLET_DONE : TABLET_IDLE);
  for (const sign of ["pointerdown", "keydown"]) document.addEventListener(sign, wait);
  wait();
}
