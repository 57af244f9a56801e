// Where a problem's assets and risk come from: the user's files, or an earlier problem.
import { BadField } from "./fields.js";
import { needsHistory } from "./problem.js";

const control = (id) => document.getElementById(id);
const ANNUAL = control("form").dataset.annual;

export function isAnnual(estimates, earlier) {
  if (estimates?.covariance) return Boolean(estimates.periods_per_year);
  return Boolean(earlier?.metadata?.units === ANNUAL || earlier?.history?.dates || earlier?.history?.periods_per_year);
}

// The part of the problem that the form's own controls do not give.
export async function baseProblem(files, estimates, earlier) {
  const base = earlier ? { ...earlier } : { assets: estimates.assets, covariance: estimates.covariance };
  // Neither is this job's: an order system should not hear of, or mistake for its own, a job that it did not submit.
  delete base.webhook;
  base.metadata = isAnnual(estimates, earlier) ? { units: ANNUAL } : undefined;
  base.expected_returns = expectedReturns(estimates, earlier);
  if (needsHistory() && !base.history) {
    base.history = earlier ? null : await files.history();
    if (!base.history) throw new BadField(control("measure"), "this measure needs a file of prices or returns, not a covariance");
    delete base.covariance;
  }
  return base;
}

function expectedReturns(estimates, earlier) {
  const aim = control("aim").value;
  if (aim === "none") return undefined;
  if (aim === "job") return earlier.expected_returns;
  if (estimates?.expected_returns_source !== aim) {
    const missing = aim === "file" ? "choose a file of expected returns below" : "past returns need a file of prices or returns";
    throw new BadField(control("aim"), missing);
  }
  return Object.fromEntries(estimates.assets.map((asset, i) => [asset, estimates.expected_returns[i]]));
}
