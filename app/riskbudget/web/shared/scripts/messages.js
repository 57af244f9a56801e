// The service's messages in the words and units of the page, from their structure. text/audiences.py does the same.
import { count, element, MINUS, sentence } from "./text.js";

const glossary = new Map(Object.entries(JSON.parse(document.body.dataset.glossary)));
const [DIGITS, MORE_DIGITS] = [4, 6];
const WARNINGS_SHOWN = 4;

// `message` is a structure, or a string that has none.
export function inPlainWords(message, areReturnsFractions = false) {
  if (typeof message === "string") return message;
  const digits = digitsToTellApart(message.parts.filter((part) => part.unit).map((part) => part.value));
  const written = ({ text, term, value, unit }) => {
    if (term) return glossary.get(term) ?? glossary.get(term.split(".").at(-1)) ?? text;
    const [isPercentage, shouldBe] = [
      text.endsWith("%"),
      unit === "fraction" || (unit === "return" && areReturnsFractions),
    ];
    if (shouldBe && !isPercentage) return `${Number((100 * value).toPrecision(digits))}%`.replace("-", MINUS);
    return unit === "return" && isPercentage && !shouldBe ? String(Number(value.toPrecision(MORE_DIGITS))) : text;
  };
  return message.parts.map(written).join("");
}

// A figure must not read as equal to the limit that it breaks.
function digitsToTellApart(values) {
  return new Set(values.map((value) => value.toPrecision(DIGITS))).size === new Set(values).size ? DIGITS : MORE_DIGITS;
}

export function showWarnings(list, warnings, areReturnsFractions = false) {
  const lines = warnings.map((warning) => element("li", {}, sentence(inPlainWords(warning, areReturnsFractions))));
  const rest = lines.length > WARNINGS_SHOWN + 1 ? lines.splice(WARNINGS_SHOWN) : [];
  const summary = element("summary", {}, count(rest.length, "more warning"));
  if (rest.length) lines.push(element("li", {}, element("details", {}, summary, element("ul", {}, ...rest))));
  list.replaceChildren(...lines);
  list.hidden = !warnings.length;
}
