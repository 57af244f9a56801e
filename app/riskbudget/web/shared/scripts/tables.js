// Figures and tables that a script draws, in the same form as the report's.
import { count, element } from "./text.js";

const FEW_MORE = 5; // so few rows are not worth folding away
const MOST_ROWS = 1000;

// Each figure is [label, value, note].
export function figureList(figures) {
  const entry = ([label, value, note = ""]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, element("strong", {}, value), ` ${note}`));
  return element("dl", { className: "figures" }, ...figures.map(entry));
}

// Each row is its name and then its cells. The rows after the first few fold away.
export function table(headings, rows, { noun, first = 12 }) {
  const draw = (some) => {
    const head = element("tr", {}, ...headings.map((heading) => element("th", { scope: "col" }, heading)));
    const line = ([name, ...cells]) =>
      element("tr", {}, element("th", { scope: "row" }, name), ...cells.map((cell) => element("td", {}, cell)));
    return element(
      "table",
      { className: "plain" },
      element("thead", {}, head),
      element("tbody", {}, ...some.map(line)),
    );
  };
  if (rows.length <= first + FEW_MORE) return draw(rows);
  const summary = element("summary", {}, count(rows.length - first, `more ${noun}`));
  const more = element("details", { className: "more" }, summary, draw(rows.slice(first, MOST_ROWS)));
  if (rows.length > MOST_ROWS)
    more.append(element("p", { className: "note" }, `Only the first ${count(MOST_ROWS, noun)} are listed.`));
  return element("div", {}, draw(rows.slice(0, first)), more);
}
