// Draws one message. Everything is built from text nodes, so nothing anyone types can become markup.

const TIME = new Intl.DateTimeFormat("en-GB", { hour: "2-digit", minute: "2-digit" });
const TAGS = {
  bold: "strong", italic: "em", underline: "u", strikethrough: "s", code: "code", pre: "pre", blockquote: "blockquote",
};
// A web address, or a /command that starts a word.
const CLICKABLE = /(https?:\/\/[^\s<>]*[^\s<>.,;:!?)”’"']|(?<![^\s(])\/[A-Za-z]\w{0,31}(?![\w/]))/;

export function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

function link(url, ...children) {
  // The demo's bot does not exist on Telegram, so a link there would lead to a stranger's.
  const opens = /^https?:\/\/(?!t\.me\/)/i.test(url);
  return element("a", opens ? { href: url, target: "_blank", rel: "noopener noreferrer" } : {}, ...children);
}

function command(name) {
  const button = element("button", { type: "button", className: "command" }, name);
  button.dataset.command = name;
  return button;
}

function withLinks(text) {
  return text.split(CLICKABLE).map((part, index) => {
    if (index % 2 === 0) return part;
    return part.startsWith("/") ? command(part) : link(part, part);
  });
}

// Entities come outermost first, strictly nested, and counted in UTF-16 units as JavaScript counts. Consumes them.
function formatted(text, entities, start, end, literal) {
  const plain = (from, to) => (literal ? [text.slice(from, to)] : withLinks(text.slice(from, to)));
  const nodes = [];
  while (entities.length && entities[0].offset < end) {
    const { type, offset, length, url } = entities.shift();
    const inner = formatted(text, entities, offset, offset + length, literal || /^(code|pre|text_link)$/.test(type));
    nodes.push(...plain(start, offset), url ? link(url, ...inner) : element(TAGS[type] ?? "span", {}, ...inner));
    start = offset + length;
  }
  return [...nodes, ...plain(start, end)];
}

function key({ text, data, url }) {
  if (url) return Object.assign(link(url, `${text} ↗`), { className: "key" });
  const button = element("button", { type: "button", className: "key" }, text);
  button.dataset.press = data;
  return button;
}

function attachment(message, url) {
  if (message.photo) {
    const picture = element("img", { src: url, alt: "Picture. Open it at full size" });
    return [element("a", { className: "photo", href: url, target: "_blank" }, picture)];
  }
  if (!message.document) return [];
  const { name, size } = message.document;
  const label = [element("strong", {}, name), element("span", {}, `${Math.ceil(size / 1000)} kB, download`)];
  return [element("a", { className: "document", href: url, download: name }, ...label)];
}

export function drawMessage(node, message, fileUrl) {
  const text = formatted(message.text, [...message.entities], 0, message.text.length, false);
  const bubble = element(
    "div",
    { className: "bubble" },
    element("span", { className: "unseen" }, message.mine ? "You: " : "Bot: "),
    ...attachment(message, fileUrl),
    element("span", { className: "text", dir: "auto" }, ...text),
    element("time", { dateTime: message.date }, TIME.format(new Date(message.date))),
  );
  node.className = `message ${message.mine ? "mine" : "theirs"}`;
  node.classList.toggle("wide", message.rows.length > 0 || message.photo);
  node.replaceChildren(bubble, ...message.rows.map((row) => element("div", { className: "keys" }, ...row.map(key))));
}
