// Text for people. Whatever a user named reaches the page through textContent only.

export function sentence(text) {
  const opened = /^[a-z]+ /.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
  return /[.?!]$/.test(opened) ? opened : `${opened}.`;
}

export const count = (howMany, noun) => `${howMany.toLocaleString("en")} ${noun}${howMany === 1 ? "" : "s"}`;

export const localTime = (iso) => new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
