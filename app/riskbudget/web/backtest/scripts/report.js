// A backtest's report reads without this script, which follows one that is still running.
import { call, isPending, jobPath } from "../../shared/scripts/api.js";
import { control, localTime, sentence } from "../../shared/scripts/text.js";

const RETRY_MILLISECONDS = 2000;
const { job: id, state } = control("verdict").dataset;
const tell = (text) => (control("stage").textContent = text);

function show({ status, progress }) {
  if (status === "queued") return tell("Waiting for a free worker…");
  document.querySelector("progress").value = progress.fraction;
  tell(/^\d/.test(progress.stage) ? `Reached ${progress.stage.slice(0, 10)}…` : "Starting…");
}

async function follow() {
  for (let wait = 0; ; wait = 1) {
    try {
      const job = await call(jobPath(id), { headers: { Prefer: `wait=${wait}` } });
      if (!isPending(job.status)) return location.reload();
      show(job);
    } catch (refusal) {
      if (refusal.status === 404) return location.reload();
      tell("The service is not answering. The backtest is kept; trying again…");
      await new Promise((resume) => setTimeout(resume, RETRY_MILLISECONDS));
    }
  }
}

for (const time of document.querySelectorAll("time")) time.textContent = localTime(time.dateTime);
if (isPending(state)) {
  control("cancel").onclick = () =>
    call(`${jobPath(id)}/cancel`, { method: "POST" }).catch((refusal) => tell(sentence(refusal.message)));
  follow();
}
