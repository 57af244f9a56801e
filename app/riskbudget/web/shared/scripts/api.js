// Calls to the service. With API keys, the browser adds the credentials that it asked for.
import { inPlainWords } from "./messages.js";

// Its message, and each of its errors' `detail`, are in the words of the page.
export class Refusal extends Error {
  constructor(status, faults) {
    const errors = faults.map((fault) => ({
      pointer: fault.pointer,
      detail: inPlainWords(fault.structured_detail ?? fault.detail),
    }));
    super(errors.map((error) => error.detail).join("\n"));
    this.status = status;
    this.errors = errors;
  }
}

export async function send(path, options = {}) {
  let reply;
  try {
    // Against the origin, because fetch refuses an address that inherits a key from the page's own.
    reply = await fetch(new URL(path, location.origin), options);
  } catch {
    throw new Refusal(0, [
      { pointer: "", detail: "the service cannot be reached; check that it is running, and try again" },
    ]);
  }
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({}));
  const whole = { pointer: "", detail: problem.detail ?? `the service answered ${reply.status}; try again` };
  throw new Refusal(reply.status, problem.errors?.length ? problem.errors : [whole]);
}

export async function call(path, options) {
  return (await send(path, options)).json();
}

export const asJson = (body) => ({
  method: "POST",
  headers: { "Content-Type": "application/json" },
  body: JSON.stringify(body),
});
export const submit = (problem) => call("/v1/jobs", asJson(problem));

export const jobPath = (id) => `/v1/jobs/${encodeURIComponent(id)}`;
export const reportPath = (id) => `${jobPath(id)}/report`;
export const isPending = (status) => status === "queued" || status === "running";
