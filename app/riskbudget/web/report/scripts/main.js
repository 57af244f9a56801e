// The report reads without this script, which follows a running job, takes a way out, and writes the orders.
import { call, isPending, jobPath, reportPath, submit } from "../../shared/scripts/api.js";
import { follow } from "../../shared/scripts/progress.js";
import { control, localTime, sentence } from "../../shared/scripts/text.js";
import { Orders } from "./orders.js";

const LONGEST_NAME = 180; // leaves room for a tag
const { job, state } = control("verdict").dataset;
const complain = (refusal) => (control("trouble").textContent = sentence(refusal.message));

// Solves the same problem with one field changed.
async function takeWayOut({ target: button }) {
  const { field, value, tag } = button.dataset;
  button.disabled = true;
  try {
    // An order system should not hear of, or mistake for its own, a job that it did not submit.
    const { webhook, metadata, ...problem } = await call(`${jobPath(job)}/problem`);
    problem.metadata = metadata && { units: metadata.units, files: metadata.files };
    const path = field.split(".");
    const key = path.pop();
    path.reduce((holder, step) => (holder[step] ??= {}), problem)[key] = JSON.parse(value);
    problem.reference &&= `${problem.reference.slice(0, LONGEST_NAME)} (${tag})`;
    location.assign(reportPath((await submit(problem)).id));
  } catch (refusal) {
    complain(refusal);
  }
  button.disabled = false;
}

for (const time of document.querySelectorAll("time")) time.textContent = localTime(time.dateTime);
for (const button of document.querySelectorAll(".ways-out button")) button.addEventListener("click", takeWayOut);
if (control("orders")) new Orders(job).start();
if (isPending(state)) follow(job, (status) => status === state).then(() => location.reload(), complain);
