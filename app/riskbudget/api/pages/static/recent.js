// The list of recent jobs.
import { call, reportPath } from "./api.js";
import { element, localTime, sentence } from "./text.js";

const section = document.getElementById("recent");

function line(job) {
  const badge = section.querySelector("template").content.querySelector(`[data-state=${job.outcome ?? job.status}]`);
  const link = element("a", { href: reportPath(job.id) }, job.reference ?? `Job ${job.id.slice(-8)}`);
  return element("li", {}, link, element("time", { className: "note" }, localTime(job.created_at)), badge.cloneNode(true));
}

export async function listRecentJobs() {
  const note = section.querySelector("p");
  try {
    const { jobs } = await call("/v1/jobs?limit=10");
    section.querySelector("ul").replaceChildren(...jobs.map(line));
    note.textContent = jobs.length ? "" : "None yet. Each portfolio that you solve is listed here.";
  } catch (refusal) {
    note.textContent = sentence(refusal.message);
  }
}
