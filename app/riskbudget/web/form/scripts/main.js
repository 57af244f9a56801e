// Joins the steps of the form.
import { call, jobPath, Refusal, reportPath, submit } from "../../shared/scripts/api.js";
import { BadField, clearErrors, showError, showErrors, turnTo } from "../../shared/scripts/fields.js";
import { keep, recall } from "../../shared/scripts/kept-files.js";
import { follow } from "../../shared/scripts/progress.js";
import { control, count } from "../../shared/scripts/text.js";
import { offerClassifications, showControls, stillApplies, usualAim } from "./controls.js";
import { Files } from "./files.js";
import { GroupList } from "./groups.js";
import { Inputs } from "./inputs.js";
import { readProblem, showProblem, unlockFigures, unseenParts } from "./problem.js";
import { listRecentJobs } from "./recent.js";
import { Today } from "./today.js";

const form = control("form");
const files = new Files({
  onRead: useEstimates,
  onRefused: () => today.clear(),
  onProblem: useSavedProblem,
  onForget: dropFromEarlier,
});
const inputs = new Inputs(files);
const lists = {
  budgets: new GroupList(control("budgets"), known),
  factorBudgets: new GroupList(control("factor-budgets"), known),
  weightLimits: new GroupList(control("weight-limits"), known),
  activeLimits: new GroupList(control("active-limits"), known),
  exposureLimits: new GroupList(control("exposure-limits"), known),
};
const today = new Today(inputs, lists);
let isAimChosen = false;

function known() {
  return {
    assets: inputs.assets,
    factors: inputs.factors,
    get groups() {
      const groups = [...(inputs.estimates?.groups ?? []), ...lists.budgets.groups];
      return [...new Map(groups.map((group) => [group.name, group])).values()];
    },
  };
}

function refresh() {
  if (!isAimChosen) control("aim").value = usualAim(inputs);
  showControls(inputs, lists.budgets);
  today.draw();
}

function useEstimates(reply, areBudgetsNew) {
  const [budgetsBefore, factorsBefore] = [inputs.estimates?.budgets ?? [], inputs.factors];
  inputs.estimates = reply;
  today.hold();
  if (inputs.hasRiskFile) {
    inputs.earlier = null;
    unlockFigures();
  } else if (files.has("file")) {
    showError(files.uploads.file.root, "this file says nothing of risk; choose prices, returns or a covariance here");
  }
  // Reading the files again, say with an asset excluded, must not undo what the user typed.
  if (areBudgetsNew || !lists.budgets.isEdited) lists.budgets.show(reply?.budgets ?? []);
  else lists.budgets.follow(budgetsBefore, reply?.budgets ?? []);
  for (const limits of [lists.weightLimits, lists.activeLimits]) limits.follow([], []);
  if (String(factorsBefore) !== String(inputs.factors)) {
    for (const list of [lists.factorBudgets, lists.exposureLimits]) list.show([]);
    offerFactors();
  }
  offerClassifications(inputs);
  refresh();
  today.measure();
}

function offerFactors() {
  const { factors } = inputs;
  if (!factors.length) return;
  lists.factorBudgets.offer([
    ...factors.map((name) => ({ name, factors: [name] })),
    { name: "Specific risk", specific: true },
  ]);
  lists.exposureLimits.offer(factors.map((factor) => ({ name: `Exposure to ${factor}`, factor })));
}

function dropFromEarlier(part) {
  const { earlier } = inputs;
  if (part === "benchmark") delete earlier?.benchmark;
  if (part !== "holdings") return;
  delete earlier?.current_weights;
  if (earlier?.account) earlier.account = { prices: earlier.account.prices, prices_date: earlier.account.prices_date };
}

function useSavedProblem(file) {
  const load = async () => {
    const text = await file.text();
    await call("/v1/validate", { method: "POST", headers: { "Content-Type": "application/json" }, body: text });
    return JSON.parse(text);
  };
  useProblem(load, file.name);
}

// Brings a problem into the form, with the files behind it if this browser has them.
async function useProblem(load, origin) {
  clearErrors(form);
  let problem;
  try {
    problem = await load();
  } catch (refusal) {
    return showError(files.uploads.file.root, refusal.message);
  }
  const kept = await recall(problem.metadata?.files);
  if (kept) files.restore(kept);
  const reply = kept && (await files.settled().catch(() => null));
  if (!reply) standInForFiles(problem, origin);
  isAimChosen = true; // while the form fills
  showProblem(problem, lists, reply?.expected_returns_source ?? "job");
  isAimChosen = !reply || control("aim").value !== usualAim(inputs);
  const isNamedByDefault = reply && `${problem.reference} (`.startsWith(`${files.title} (`); // with or without a tag
  if (isNamedByDefault) control("reference").value = "";
  lists.budgets.offer(reply?.budgets ?? []);
  offerFactors();
  control("benchmark-and-factors").open ||= Boolean(inputs.benchmark || files.has("factor_returns"));
  refresh();
  today.measure();
}

function standInForFiles(problem, origin) {
  clearErrors(form);
  files.forgetAll();
  inputs.earlier = problem;
  useEstimates(null, true);
  const unseen = unseenParts(problem);
  const kept = unseen.length ? ` Also kept, though not shown here: ${unseen.join(", ")}.` : "";
  files.uploads.file.tell(`Using the ${count(problem.assets.length, "asset")} and the risk model of ${origin}.${kept}`);
  if (problem.benchmark) files.uploads.benchmark.showChoice(`The benchmark of ${origin}`);
  if (problem.current_weights) files.uploads.holdings.showChoice(`The holdings of ${origin}`);
}

async function solve() {
  if ((await files.settled().catch((refusal) => files.complain(refusal))) === undefined) return;
  const problem = readProblem(await inputs.baseProblem(stillApplies(lists.budgets)), lists);
  problem.reference ??= files.title;
  if (files.has("file")) problem.metadata = { ...problem.metadata, files: await keep(files.state) };
  const { id } = await submit(problem);
  listRecentJobs();
  // Going back from the report finds this problem in the form, even if the browser did not keep the page.
  history.replaceState(null, "", `${location.origin}/?from=${id}`);
  const job = await follow(id);
  if (job.status === "cancelled") listRecentJobs();
  else location.assign(reportPath(id));
}

// A refusal of the problem points into it, so the places of the uploads and their options are passed over.
function showRefusal({ errors }) {
  const isOfCovariance = errors[0].pointer.startsWith("/covariance") && inputs.isCovarianceGiven;
  const within = control(isOfCovariance ? "repair" : "later");
  showErrors(errors, within, control("solve-step"));
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  clearErrors(form);
  control("solve").disabled = true;
  try {
    await solve();
  } catch (error) {
    if (error instanceof BadField) turnTo(error.place, showError(error.place, error.message));
    else if (error instanceof Refusal) showRefusal(error);
    else throw error;
  } finally {
    control("solve").disabled = false;
    control("progress").hidden = true;
  }
});
form.addEventListener("input", refresh);
// Enter in a field should settle that field, not start a job.
form.addEventListener("keydown", (event) => {
  const field = /** @type {HTMLElement} */ (event.target);
  if (event.key !== "Enter" || !field.matches("input:not([type=file], #reference)")) return;
  event.preventDefault();
  field.blur();
  field.focus();
});
control("aim").addEventListener("input", () => (isAimChosen = true));
control("aim").addEventListener("change", () => files.has("expected_returns") && files.forget("expected_returns"));
for (const id of ["aim", "measure", "confidence", "repair_covariance"])
  control(id).addEventListener("change", () => today.measure());
control("clear-budgets").addEventListener("click", () => lists.budgets.clearFigures());
control("example").addEventListener("click", async () => {
  form.elements.sharing.value = "groups";
  await files.loadExample().catch((refusal) => showError(files.uploads.file.root, refusal.message));
});
window.addEventListener("pageshow", () => listRecentJobs());

const from = new URLSearchParams(location.search).get("from");
if (from) useProblem(() => call(`${jobPath(from)}/problem`), "the earlier job");
refresh();
