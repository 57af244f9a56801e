// The list of recent jobs, a page at a time.
import { call, reportPath } from "../../shared/scripts/api.js";
import { amount, control, count, element, localTime, sentence } from "../../shared/scripts/text.js";

const PAGE = 10;
const TYPING_MILLISECONDS = 200;
const section = control("recent");
const [search, note, list, newer, older] = ["input", ".note", "ul", "[name=newer]", "[name=older]"].map((part) =>
  section.querySelector(part),
);
let latest;
let typing;

function figuresOf({ figures, metadata, source }) {
  if (!figures) return "";
  const areFractions = Object.values(control("form").dataset).includes(metadata?.units) || Boolean(source?.first_date);
  const parts = [
    figures.volatility && `volatility ${amount(figures.volatility, areFractions)}`,
    figures.tracking_error && `tracking error ${amount(figures.tracking_error, areFractions)}`,
    figures.expected_return && `return ${amount(figures.expected_return, areFractions)}`,
    figures.assets &&
      (figures.names_held
        ? `${figures.names_held.toLocaleString("en")} held of ${figures.assets.toLocaleString("en")}`
        : count(figures.assets, "asset")),
  ];
  return parts.filter(Boolean).join(" · ");
}

function line(job) {
  const badgeOf = (state) => section.querySelector("template").content.querySelector(`[data-state=${state}]`);
  const badge = badgeOf(job.outcome ?? job.status) ?? badgeOf(job.kind);
  const link = element(
    "a",
    { href: reportPath(job.id) },
    job.reference ?? `${badgeOf(job.kind).textContent} ${job.id.slice(-8)}`,
  );
  const facts = element("span", { className: "note" }, figuresOf(job));
  return element(
    "li",
    {},
    link,
    badge.cloneNode(true),
    facts,
    element("time", { className: "note" }, localTime(job.created_at)),
  );
}

// `cursors` holds the cursor of each page after the first, up to the one that is wanted.
export async function listRecentJobs(cursors = []) {
  const query = new URLSearchParams({ limit: String(PAGE) });
  if (search.value.trim()) query.set("search", search.value.trim());
  if (cursors.length) query.set("cursor", cursors.at(-1));
  const asked = call(`/v1/jobs?${query}`);
  latest = asked;
  try {
    const { jobs, next_cursor: next } = await asked;
    if (asked !== latest) return;
    list.replaceChildren(...jobs.map(line));
    const none = query.has("search")
      ? `No job ${next ? "this recent " : ""}has that in its name.`
      : "None yet. Each portfolio that you solve is listed here.";
    note.textContent = jobs.length ? "" : none;
    Object.assign(newer, { hidden: !cursors.length, onclick: () => listRecentJobs(cursors.slice(0, -1)) });
    Object.assign(older, { hidden: !next, onclick: () => listRecentJobs([...cursors, next]) });
  } catch (refusal) {
    note.textContent = sentence(refusal.message);
  }
}

search.addEventListener("input", () => {
  clearTimeout(typing);
  typing = setTimeout(listRecentJobs, TYPING_MILLISECONDS);
});
