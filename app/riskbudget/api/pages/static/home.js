// Joins the steps of the form.
import { Refusal, call, jobPath, reportPath, submit } from "./api.js";
import { BadField, clearErrors, inPlainWords, showError, showErrors, turnTo } from "./fields.js";
import { Files } from "./files.js";
import { GroupList } from "./groups.js";
import { needsHistory, readProblem, setUnits, showProblem, unlockFigures, unseenParts } from "./problem.js";
import { follow } from "./progress.js";
import { listRecentJobs } from "./recent.js";
import { baseProblem, isAnnual } from "./source.js";
import { count, element, sentence } from "./text.js";
import { showTotal } from "./total.js";

const control = (id) => document.getElementById(id);
const form = control("form");
const priceUpload = form.querySelector("[data-part=file]");

let estimates = null; // the last reply for the files
let earlier = null; // the problem being changed, which stands in for a price file

const assets = () => (earlier ?? estimates).assets;
const known = () => {
  const groups = [...(estimates?.groups ?? []), ...budgets.groups];
  return { assets: assets(), groups: [...new Map(groups.map((group) => [group.name, group])).values()] };
};
const budgets = new GroupList(control("budgets"), known);
const weightLimits = new GroupList(control("weight-limits"), known);
const files = new Files(useEstimates, (file) => useProblem(() => checkedProblem(file), file.name));

function useEstimates(reply, areBudgetsNew = true) {
  const before = estimates;
  estimates = reply;
  if (reply?.covariance) {
    earlier = null;
    unlockFigures();
  } else if (files.has("file")) {
    showError(priceUpload, "this file says nothing of risk; choose prices, returns or a covariance here");
  }
  // Reading the files again, say with an asset excluded, must not undo the user's edits.
  const withoutMembers = (read) => JSON.stringify((read?.budgets ?? []).map((budget) => ({ ...budget, assets: null })));
  if (areBudgetsNew || withoutMembers(reply) !== withoutMembers(before)) budgets.show(reply?.budgets ?? []);
  else budgets.follow(before?.budgets ?? [], reply?.budgets ?? []);
  offerClassifications([...new Set(reply?.groups.map((group) => group.classification))]);
  showWarnings(reply?.warnings ?? []);
  refresh();
}

function offerClassifications(names) {
  const select = control("group_by");
  const options = names.map((name) => new Option(name, name, false, name === select.value));
  select.replaceChildren(new Option(files.has("budgets") ? "As the file has it" : "Choose…", ""), ...options);
  select.closest(".field").hidden = names.length < (files.has("budgets") ? 2 : 1);
}

function showWarnings(warnings) {
  const isOfBudgets = (warning) => Boolean(estimates.groups.length) && /budget|group/.test(warning);
  for (const [list, wanted] of [[control("warnings"), false], [control("budget-warnings"), true]]) {
    const own = warnings.filter((warning) => isOfBudgets(warning) === wanted);
    list.replaceChildren(...own.map((warning) => element("li", {}, sentence(inPlainWords(warning)))));
    list.hidden = !own.length;
  }
}

async function checkedProblem(file) {
  const text = await file.text();
  await call("/v1/validate", { method: "POST", headers: { "Content-Type": "application/json" }, body: text });
  return JSON.parse(text);
}

async function useProblem(load, origin) {
  clearErrors(form);
  try {
    earlier = await load();
  } catch (refusal) {
    return showError(priceUpload, refusal.message);
  }
  files.forgetAll();
  useEstimates(null);
  showProblem(earlier, budgets, weightLimits);
  const unseen = unseenParts(earlier);
  const kept = unseen.length ? ` Also kept, though not shown here: ${unseen.join(", ")}.` : "";
  const summary = `Using the ${count(assets().length, "asset")} and the risk model of ${origin}.${kept}`;
  priceUpload.querySelector(".reading").replaceChildren(element("p", {}, summary));
  refresh();
}

// Shows the controls that the choices so far call for.
function refresh() {
  const [aim, estimator] = [control("aim").value, control("estimator").value];
  const isReady = Boolean(earlier || estimates?.covariance);
  control("later").disabled = !isReady;
  control("example").classList.toggle("primary", !isReady && !files.has("file"));
  for (const options of control("prices").querySelectorAll("details")) options.hidden = Boolean(earlier) && !files.has("file");
  setUnits(isAnnual(estimates, earlier));
  control("aim").querySelector("[value=job]").hidden = !earlier?.expected_returns;
  control("by-group").hidden = form.elements.sharing.value !== "groups";
  control("budget-options").hidden = !files.has("budgets");
  control("own-returns").hidden = aim !== "file";
  control("past-returns").hidden = aim !== "history";
  control("with-returns").hidden = aim === "none" && !earlier?.risk_aversion;
  control("confidence").closest(".field").hidden = ["volatility", "semideviation"].includes(control("measure").value);
  control("horizons").hidden = !needsHistory() || aim === "none" || !isAnnual(estimates, earlier);
  control("half_life").closest(".field").hidden = estimator !== "ewma";
  control("factors").closest(".field").hidden = estimator !== "pca";
  if (isReady) showTotal(budgets, assets().length);
}

async function solve() {
  const latest = await files.settled().catch((refusal) => files.complain(refusal));
  if (latest === undefined) return;
  const problem = readProblem(await baseProblem(files, latest, earlier), budgets, weightLimits);
  const { id } = await submit({ ...problem, reference: problem.reference ?? files.title });
  listRecentJobs();
  // Going back from the report finds this problem in the form, even if the browser did not keep the page.
  history.replaceState(null, "", `${location.origin}/?from=${id}`);
  const job = await follow(id);
  if (job.status === "cancelled") listRecentJobs();
  else location.assign(reportPath(id));
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  clearErrors(form);
  control("solve").disabled = true;
  try {
    await solve();
  } catch (error) {
    if (error instanceof BadField) turnTo(error.place, showError(error.place, error.message));
    else if (error instanceof Refusal) showErrors(error.errors, control("later"), control("solve-step"), inPlainWords);
    else throw error;
  } finally {
    control("solve").disabled = false;
    control("progress").hidden = true;
  }
});
form.addEventListener("input", refresh);
// Enter in a field should settle that field, not start a job.
form.addEventListener("keydown", (event) => {
  if (event.key !== "Enter" || !event.target.matches("input:not([type=file], #reference)")) return;
  event.preventDefault();
  event.target.blur();
  event.target.focus();
});
control("aim").addEventListener("change", () => files.has("expected_returns") && files.forget("expected_returns"));
control("example").addEventListener("click", async () => {
  form.elements.sharing.value = "groups";
  await files.loadExample().catch((refusal) => showError(priceUpload, refusal.message));
});
window.addEventListener("pageshow", listRecentJobs);

const from = new URLSearchParams(location.search).get("from");
if (from) useProblem(() => call(`${jobPath(from)}/problem`), "the earlier job");
refresh();
