// Numbers as people type them, and errors beside the field that they concern.
import { element, sentence, tidy } from "./text.js";

const TYPED_PER_WHOLE = { "%": 100, bp: 10_000 };

export class BadField extends Error {
  constructor(place, message) {
    super(message);
    this.place = place;
  }
}

const scaleOf = (input) => TYPED_PER_WHOLE[input.parentElement.dataset.unit] ?? 1;

// A third is shown as 33.33, and stays a third unless it is edited.
const unrounded = new WeakMap();

export function numberIn(input) {
  if (unrounded.get(input)?.text === input.value) return unrounded.get(input).number;
  const unit = input.parentElement.dataset.unit ?? "";
  const typed = input.value.replace(/\s/g, "").replace(unit, "").replace("−", "-");
  if (!typed) return undefined;
  // The commas of 1,000,000 and of 1,000.50 can only mark thousands, but 1,000 could be one or a thousand.
  const text = /^-?[1-9]\d{0,2},\d{3}((,\d{3})+|(,\d{3})*\.\d+)$/.test(typed) ? typed.replaceAll(",", "") : typed;
  if (/^-?[1-9]\d{0,2},\d{3}$/.test(text) || !/^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d{1,2})?$/i.test(text)) {
    throw new BadField(input, `“${input.value}” is not a plain number; write it as in 12.5 or 250000`);
  }
  return tidy(Number(text.replace(",", ".")) / scaleOf(input));
}

export function showNumber(input, number) {
  const isNumber = typeof number === "number";
  input.value = isNumber ? Number((number * scaleOf(input)).toPrecision(4)) : "";
  unrounded.set(input, { text: input.value, number: isNumber ? number : undefined });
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
export function showErrors(errors, within, fallback) {
  const places = [...within.querySelectorAll("[data-pointer]")].filter(
    (place) => !place.closest("[hidden], fieldset:disabled"),
  );
  places.sort((one, other) => other.dataset.pointer.length - one.dataset.pointer.length);
  const shown = errors.map(({ pointer, detail }) => {
    const place = places.find(({ dataset }) => `${pointer}/`.startsWith(`${dataset.pointer}/`)) ?? fallback;
    return [place, showError(place, detail)];
  });
  turnTo(...shown[0]);
}
