// Numbers as people type them, and errors beside the field that they concern.
import { element, sentence } from "./text.js";

// The service speaks of fields and fractions; the form shows labels and percentages.
const LABELS = {
  max_weight: "the largest weight", min_weight: "the smallest weight", min_return: "the least expected return",
  max_volatility: "the most volatility", max_gross: "the most gross exposure", risk_aversion: "the risk aversion",
  expected_returns: "expected returns", time_limit: "the time limit", long_only: "“no short positions”",
};

export class BadField extends Error {
  constructor(place, message) {
    super(message);
    this.place = place;
  }
}

const isPercent = (input) => "percent" in input.dataset;
const tidy = (number) => Number(number.toPrecision(14));

// A third is shown as 33.33, and stays a third unless it is edited.
const unrounded = new WeakMap();

export function numberIn(input) {
  if (unrounded.get(input)?.text === input.value) return unrounded.get(input).number;
  const text = input.value.replace(/[\s%]/g, "").replace("−", "-");
  if (!text) return undefined;
  // 1,000 could be one or a thousand.
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(text) || !/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?$/i.test(text)) {
    throw new BadField(input, `“${input.value}” is not a plain number; write it as in 12.5`);
  }
  return tidy(Number(text.replace(",", ".")) / (isPercent(input) ? 100 : 1));
}

export function showNumber(input, number) {
  const isNumber = typeof number === "number";
  input.value = isNumber ? Number((number * (isPercent(input) ? 100 : 1)).toPrecision(4)) : "";
  unrounded.set(input, { text: input.value, number: isNumber ? number : undefined });
}

export function inPlainWords(detail) {
  const reword = (text) =>
    text
      .replace(/^(?:[a-z_]+\.)+(?=[a-z_]+:)/, "")
      .replace(/; set long_only to false to allow shorts/, "; allow short positions, or raise it")
      .replace(/\b[a-z]+(_[a-z]+)+\b/g, (name) => LABELS[name] ?? name.replaceAll("_", " "))
      .replace(/\b(sums? to|must be at least(?= 1, since)|has min|above max) (-?[\d.]*\d(?:e-?\d+)?)/g, (_, words, fraction) => `${words} ${tidy(100 * fraction)}%`)
      .replace("add a column called target to choose the shares", "change the targets below as you wish")
      .replace(" (it is a fraction)", "");
  // What stands in quotes is a user's own name, and stays as it is.
  return detail.split(/((?<!\w)'[^']*'|"[^"]*")/).map((part, index) => (index % 2 ? part : reword(part))).join("");
}

export function clearErrors(within) {
  for (const message of within.querySelectorAll(".error")) message.remove();
  for (const input of within.querySelectorAll("[aria-invalid]")) {
    input.removeAttribute("aria-invalid");
    input.removeAttribute("aria-describedby");
  }
}

let messagesShown = 0;

export function showError(place, text) {
  const message = element("p", { className: "error", id: `error-${++messagesShown}`, role: "alert" }, sentence(text));
  (place.closest(".field") ?? place).append(message);
  if (place.matches("input, select")) {
    place.setAttribute("aria-invalid", "true");
    place.setAttribute("aria-describedby", message.id);
  }
  for (let fold = place.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
  return message;
}

export function turnTo(place, message) {
  message.scrollIntoView({ block: "center" });
  (place.matches("input, select") ? place : place.querySelector("input"))?.focus({ preventScroll: true });
}

// Each error goes to the place whose `data-pointer` is the longest start of its own.
export function showErrors(errors, within, fallback, reword = (detail) => detail) {
  const places = [...within.querySelectorAll("[data-pointer]")].filter((place) => !place.closest("[hidden], fieldset:disabled"));
  places.sort((one, other) => other.dataset.pointer.length - one.dataset.pointer.length);
  const shown = errors.map(({ pointer, detail }) => {
    const place = places.find(({ dataset }) => `${pointer}/`.startsWith(`${dataset.pointer}/`)) ?? fallback;
    return [place, showError(place, reword(detail))];
  });
  turnTo(...shown[0]);
}
