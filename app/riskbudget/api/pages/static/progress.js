// Follows a job in the progress panel until it ends.
import { call, isPending, jobPath } from "./api.js";
import { sentence } from "./text.js";

const RETRY_MILLISECONDS = 2000;

function describe(job) {
  if (job.status === "queued") return "Waiting for a free worker…";
  const { stage = "starting", objective = null, gap = null } = job.progress ?? {};
  if (objective === null) return `Looking for a portfolio (${stage})…`;
  const within = gap === null ? "" : `, within ${Number((100 * gap).toPrecision(2))}% of the best possible`;
  return `Found a portfolio${within}. Improving it (${stage})…`;
}

export async function follow(id) {
  const panel = document.getElementById("progress");
  const [bar, status, cancel] = ["progress", "[role=status]", "button"].map((part) => panel.querySelector(part));
  const complain = (refusal) => (status.textContent = sentence(refusal.message));
  cancel.onclick = () => call(`${jobPath(id)}/cancel`, { method: "POST" }).catch(complain);
  panel.hidden = false;
  for (let wait = 0; ; wait = 1) {
    try {
      const job = await call(jobPath(id), { headers: { Prefer: `wait=${wait}` } });
      if (!isPending(job.status)) return job;
      if (job.progress) bar.value = job.progress.fraction;
      else bar.removeAttribute("value");
      status.textContent = describe(job);
    } catch (refusal) {
      // An accepted job outlives a restart of the service, so only a final answer ends the wait.
      if (refusal.status >= 400 && refusal.status < 500 && refusal.status !== 429) throw refusal;
      status.textContent = "The service is not answering. The job is kept; trying again…";
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
}
