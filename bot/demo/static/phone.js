// One chat: its messages, its scroll position, and what its owner can do.

import { drawMessage, element } from "./message.js";

const DAY = new Intl.DateTimeFormat("en-GB", { weekday: "long", day: "numeric", month: "long" });
const NEAR_END = 40;

function body({ key, kind, title, subtitle }) {
  const root = document.getElementById("phone").content.firstElementChild.cloneNode(true);
  Object.assign(root.dataset, { chat: key, kind });
  root.ariaLabel = title;
  root.querySelector("h2").textContent = title;
  root.querySelector(".subtitle").textContent = subtitle;
  return root;
}

export class WebPhone {
  #owner;

  constructor(view) {
    this.root = body(view);
    this.frame = element("iframe", { title: "The patient’s web chat" });
    this.root.replaceChildren(this.root.querySelector("header"), this.frame);
  }

  show({ owner }) {
    if (owner !== this.#owner) this.frame.src = "/demo/web";
    this.#owner = owner;
    return 0;
  }
}

export class Phone {
  #owner;
  #drawn = new Map();
  #days = new Map();
  #toasts = null;
  #toastTimer;
  #commands = "";
  #following = true;
  #scrolledTo = 0;

  constructor(view, post) {
    const { key, title } = view;
    this.root = body(view);
    this.path = `chats/${encodeURIComponent(key)}`;
    this.post = post;
    this.log = this.part(".log");
    this.log.ariaLabel = `Messages: ${title}`;
    this.part("input").ariaLabel = `Write as ${title}`;
    if (view.kind === "text") this.part("input").placeholder = "Text message";

    this.root.addEventListener("click", (event) => this.#clicked(event.target.closest("button")));
    this.root.addEventListener("keydown", (event) => event.key === "Escape" && this.#closeMenu());
    this.part("form").addEventListener("submit", (event) => {
      event.preventDefault();
      this.#submit();
    });
    this.log.addEventListener("scroll", () => this.#scrolled());
    // A picture that loads late, or a resized window, moves the end too.
    const resizes = new ResizeObserver(() => this.#following && this.#toEnd());
    resizes.observe(this.log);
    resizes.observe(this.part(".messages"));
  }

  part(selector) {
    return this.root.querySelector(selector);
  }

  /** Brings the phone up to date, and returns how many messages from the bot are new. */
  show(view) {
    const firstTime = this.#toasts === null;
    const focused = this.root.contains(document.activeElement) ? document.activeElement : null;
    const holder = focused?.closest(".message");
    const keyIndex = holder ? [...holder.querySelectorAll(".key")].indexOf(focused) : -1;

    if (view.owner !== this.#owner) this.#showMessages([]);
    this.#owner = view.owner;
    const arrived = this.#showMessages(view.messages);
    this.#showCommands(view.commands);
    this.part(".start").hidden = view.started;
    this.part("form").hidden = !view.started;
    this.part(".empty").hidden = view.started || view.messages.length > 0;
    if (!firstTime && view.toasts.count > this.#toasts) this.#toast(view.toasts.last);
    this.#toasts = view.toasts.count;

    // An edit replaces the buttons. Focus stays in the same place, or else where Tab leads to the next ones.
    if (focused && (!focused.isConnected || focused.hidden)) {
      const home = holder?.isConnected ? (holder.querySelectorAll(".key")[keyIndex] ?? holder) : this.log;
      home.focus({ preventScroll: true });
    }
    if (this.#following) this.#toEnd();
    else if (arrived) this.part(".latest").hidden = false;
    return firstTime ? 0 : arrived;
  }

  // Only what changed is touched, so selections, focus and loaded pictures survive.
  #showMessages(messages) {
    const list = this.part(".messages");
    const gone = new Set(this.#drawn.keys());
    let arrived = 0;
    for (const message of messages) {
      gone.delete(message.id);
      if (!this.#drawn.has(message.id)) {
        const node = element("div", { tabIndex: -1 });
        node.dataset.message = message.id;
        const day = new Date(message.date).toDateString();
        if (!this.#days.has(day)) {
          this.#days.set(day, element("p", { className: "day" }, DAY.format(new Date(message.date))));
          list.append(this.#days.get(day));
        }
        list.append(node);
        this.#drawn.set(message.id, { node, version: null });
        if (!message.mine) arrived += 1;
      }
      const drawn = this.#drawn.get(message.id);
      const version = JSON.stringify(message);
      if (drawn.version !== version) drawMessage(drawn.node, message, `/demo/${this.path}/files/${message.id}`);
      drawn.version = version;
    }
    for (const id of gone) {
      this.#drawn.get(id).node.remove();
      this.#drawn.delete(id);
    }
    for (const divider of this.#days.values()) divider.hidden = !divider.nextElementSibling?.matches(".message");
    return arrived;
  }

  #showCommands(commands) {
    if (this.#commands === JSON.stringify(commands)) return;
    this.#commands = JSON.stringify(commands);
    const items = Object.entries(commands).map(([name, description]) => {
      const item = element("button", { type: "button" }, element("strong", {}, `/${name}`), " ", description);
      item.dataset.command = `/${name}`;
      return item;
    });
    this.part(".menu").replaceChildren(...items);
    this.part(".menu-button").hidden = items.length === 0;
  }

  #toast(text) {
    const toast = this.part(".toast");
    toast.textContent = text;
    clearTimeout(this.#toastTimer);
    this.#toastTimer = setTimeout(() => toast.replaceChildren(), 2500 + 40 * text.length);
  }

  #clicked(button) {
    if (button?.matches(".menu-button") && this.part(".menu").hidden) {
      this.part(".menu").hidden = false;
      button.ariaExpanded = "true";
      return;
    }
    this.#closeMenu();
    if (!button) return;
    if (button.matches(".start")) this.post(`${this.path}/start`);
    else if (button.matches(".latest")) this.#toEnd();
    else if (button.dataset.command) this.#say(button.dataset.command);
    else if (button.dataset.press) this.#press(button);
  }

  #closeMenu() {
    if (this.part(".menu").contains(document.activeElement)) this.part(".menu-button").focus();
    this.part(".menu").hidden = true;
    this.part(".menu-button").ariaExpanded = "false";
  }

  #press(button) {
    const message = Number(button.closest(".message").dataset.message);
    this.post(`${this.path}/press`, { message, data: button.dataset.press });
  }

  async #submit() {
    const input = this.part("input");
    const text = input.value.trim();
    if (!text) return;
    input.value = "";
    if (!(await this.#say(text)) && !input.value) input.value = text;
  }

  #say(text) {
    this.#toEnd();
    return this.post(`${this.path}/say`, { text });
  }

  #scrolled() {
    const { scrollTop, scrollHeight, clientHeight } = this.log;
    if (scrollHeight - scrollTop - clientHeight < NEAR_END) {
      this.#following = true;
      this.part(".latest").hidden = true;
    } else if (scrollTop < this.#scrolledTo) {
      // Only a move upwards is the reader's: the end also recedes when a message grows.
      this.#following = false;
    }
    this.#scrolledTo = scrollTop;
  }

  #toEnd() {
    if (document.activeElement === this.part(".latest")) this.log.focus();
    this.#following = true;
    this.part(".latest").hidden = true;
    this.log.scrollTop = this.log.scrollHeight;
    this.#scrolledTo = this.log.scrollTop;
  }
}
