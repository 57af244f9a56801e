// Follows a job in the progress panel until it ends, or until `isAwaited` is false of its status.
import { call, isPending, jobPath } from "./api.js";
import { sentence } from "./text.js";

const RETRY_MILLISECONDS = 2000;
const LEAST_GAP = 1e-4; // a smaller one tells a reader no more

function describe(job) {
  if (job.status === "queued") return "Waiting for a free worker…";
  const { objective = null, gap = null } = job.progress ?? {};
  if (objective === null) return "Looking for a portfolio…";
  const within =
    gap === null ? "" : `, within ${Number((100 * Math.max(gap, LEAST_GAP)).toPrecision(2))}% of the best possible`;
  return `Found a portfolio${within}. Looking for a better one, and for a proof…`;
}

export async function follow(id, isAwaited = isPending) {
  const panel = document.getElementById("progress");
  const [bar, status, finish] = ["progress", "[role=status]", "[name=finish]"].map((part) => panel.querySelector(part));
  const complain = (refusal) => (status.textContent = sentence(refusal.message));
  for (const button of panel.querySelectorAll("button")) {
    button.disabled = false;
    button.onclick = () =>
      call(`${jobPath(id)}/${button.name}`, { method: "POST" }).then(() => (button.disabled = true), complain);
  }
  finish.hidden = true;
  panel.hidden = false;
  for (let wait = 0; ; wait = 1) {
    try {
      const job = await call(jobPath(id), { headers: { Prefer: `wait=${wait}` } });
      if (!isAwaited(job.status)) return job;
      if (job.progress) bar.value = job.progress.fraction;
      else bar.removeAttribute("value");
      status.textContent = describe(job);
      finish.hidden = (job.progress?.objective ?? null) === null;
    } catch (refusal) {
      // An accepted job outlives a restart of the service, so only a final answer ends the wait.
      if (refusal.status >= 400 && refusal.status < 500 && refusal.status !== 429) throw refusal;
      status.textContent = "The service is not answering. The job is kept; trying again…";
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
}
