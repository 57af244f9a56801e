// Text for people. Whatever a user named reaches the page through textContent only.

export const MINUS = "−";

export const control = (id) => document.getElementById(id);
export const tidy = (number) => Number(number.toPrecision(14));

export const listIn = (text = "") =>
  text
    .split(",")
    .map((item) => item.trim())
    .filter(Boolean);

export function sentence(text) {
  const opened = /^[a-z']+ /.test(text) ? text[0].toUpperCase() + text.slice(1) : text;
  return /[.?!]$/.test(opened) ? opened : `${opened}.`;
}

export const count = (howMany, noun) => `${howMany.toLocaleString("en")} ${noun}${howMany === 1 ? "" : "s"}`;

export function decimal(number, places, mostPlaces = places) {
  const text = Math.abs(number).toLocaleString("en", {
    minimumFractionDigits: places,
    maximumFractionDigits: mostPlaces,
  });
  return number < 0 && /[1-9]/.test(text) ? MINUS + text : text;
}

// As the report writes it: a small share keeps a digit, so that a holding never reads as none.
export function percent(fraction, places = 1) {
  if (fraction === null || fraction === undefined) return "–";
  const size = Math.abs(100 * fraction);
  if (size < 1e-6) return "0%";
  if (size < 0.005) return fraction > 0 ? "<0.01%" : `>${MINUS}0.01%`;
  return `${decimal(100 * fraction, size < 1 ? Math.max(places, 2) : places)}%`;
}

// A return or a risk, which is a percentage only where its units are known.
export const amount = (value, isFraction) => (isFraction ? percent(value, 2) : String(Number(value.toPrecision(4))));

export const localTime = (iso) => new Date(iso).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}
