// The report reads without this script, which follows a running job and asks for the closest portfolio.
import { call, isPending, jobPath, reportPath, submit } from "./api.js";
import { follow } from "./progress.js";
import { localTime, sentence } from "./text.js";

const { job, state } = document.getElementById("verdict").dataset;
const complain = (refusal) => (document.getElementById("trouble").textContent = sentence(refusal.message));

async function findClosest({ target: button }) {
  button.disabled = true;
  try {
    // Without the webhook: an order system should not hear of a job that it did not submit.
    const { webhook, reference, ...problem } = await call(`${jobPath(job)}/problem`);
    const name = reference ? { reference: `${reference.slice(0, 180)} (closest)` } : {};
    location.assign(reportPath((await submit({ ...problem, ...name, on_infeasible: "closest" })).id));
  } catch (refusal) {
    complain(refusal);
  }
  button.disabled = false;
}

for (const time of document.querySelectorAll("time")) time.textContent = localTime(time.dateTime);
document.getElementById("closest")?.addEventListener("click", findClosest);
if (isPending(state)) follow(job).then(() => location.reload(), complain);
