// Shows the controls and the remarks that the choices so far call for.

import { control } from "../../shared/scripts/text.js";
import { hasConfidence, needsHistory, setUnits } from "./problem.js";
import { showTotal } from "./total.js";

const OF_BUDGETS_AS_READ = ["equal_budgets_assumed", "equal_budgets_impossible", "assets_without_budget"];
const form = control("form");
const showField = (id, isShown) => (control(id).closest(".field").hidden = !isShown);

export function showControls(inputs, budgets) {
  const { files, earlier, isReady } = inputs;
  const aim = control("aim").value;
  const has = { benchmark: inputs.benchmark, holdings: inputs.weights, factors: inputs.factors.length };
  for (const part of form.querySelectorAll("[data-needs]")) part.hidden = !has[part.dataset.needs];
  for (const part of form.querySelectorAll("[data-aim]")) part.hidden = part.dataset.aim !== aim;
  // Risk parity leaves the aim no choice to make.
  for (const note of form.querySelectorAll("p[data-aim]")) note.hidden ||= form.elements.sharing.value === "equal";
  for (const fold of form.querySelectorAll(".of-prices")) fold.hidden = Boolean(earlier) && !files.has("file");
  control("later").disabled = !isReady;
  control("example").classList.toggle("primary", !isReady && !files.has("file"));
  control("example").hidden = isReady;
  control("repair").hidden = !inputs.isCovarianceGiven;
  control("benchmark-and-factors").hidden = !isReady && !files.has("benchmark") && !files.has("factor_returns");
  control("by-group").hidden = form.elements.sharing.value !== "groups";
  control("aim").querySelector("[value=job]").hidden = !earlier?.expected_returns;
  control("with-returns").hidden =
    aim === "spread" ? !inputs.expectedReturns : aim === "none" && !earlier?.risk_aversion;
  showField("risk_aversion", aim !== "spread");
  control("horizons").hidden =
    !needsHistory() || control("measure").value === "cdar" || control("with-returns").hidden || !inputs.isAnnual;
  showField("confidence", hasConfidence());
  showField("half_life", control("estimator").value === "ewma");
  showField("factors", control("estimator").value === "pca");
  if (!isReady) return;
  setUnits(Boolean(inputs.units));
  showTotal(budgets, inputs.assets.length);
  showEmptiedBudgets(budgets);
  control("clear-budgets").hidden = budgets.rows.length < 2;
  const warnings = inputs.estimates?.structured_warnings.filter(stillApplies(budgets)) ?? [];
  const partOf = ({ fields: [subject] }) => (files.has(subject) || subject === "budgets" ? subject : "file");
  for (const [part, upload] of Object.entries(files.uploads)) {
    upload.warn(warnings.filter((warning) => partOf(warning) === part));
  }
}

// Until the user chooses an aim, it is the one that suits the rest of the form.
export function usualAim(inputs) {
  if (inputs.estimates?.expected_returns_source === "file") return "file";
  const isTradingPriced = Boolean(inputs.weights && control("transaction_costs").value);
  const isParity = form.elements.sharing.value === "equal";
  const cannotSpread = inputs.benchmark || control("shorts").checked || isTradingPriced;
  return cannotSpread || isParity ? "none" : "spread";
}

// The reader's warnings on the file's budgets lapse once the user has set others.
export function stillApplies(budgets) {
  const areBudgetsAsRead = !budgets.isEdited && form.elements.sharing.value === "groups";
  return ({ code }) => areBudgetsAsRead || !OF_BUDGETS_AS_READ.includes(code);
}

function showEmptiedBudgets(budgets) {
  const names = budgets.emptied.map((group) => `“${group.name}”`);
  control("emptied").hidden = !names.length;
  control("emptied").textContent =
    `No assets are left in ${names.join(", ")}. Your figures are kept as you typed them: remove what is empty, and check the total.`;
}

export function offerClassifications({ files, estimates }) {
  const select = control("group_by");
  const names = [...new Set(estimates?.groups.map((group) => group.classification))];
  const options = names.map((name) => new Option(name, name, false, name === select.value));
  select.replaceChildren(new Option(files.has("budgets") ? "As the file has it" : "Choose…", ""), ...options);
  showField("group_by", select.value || names.length >= (files.has("budgets") ? 2 : 1));
}
