// The form as a problem, and a problem in the form. What the form has no control for is carried over as it is.
import { BadField, numberIn, showNumber } from "../../shared/scripts/fields.js";
import { control } from "../../shared/scripts/text.js";

const form = control("form");
const figures = [...form.querySelectorAll("[data-figure]")];
const chosenMeasure = () => control("measure").selectedOptions[0].dataset;

export const needsHistory = () => "history" in chosenMeasure();
export const hasConfidence = () => "confidence" in chosenMeasure();

// The object that holds a figure, and the figure's key in it.
function slotOf(problem, input) {
  const path = input.dataset.pointer.split("/").slice(1);
  const key = path.pop();
  return [path.reduce((holder, step) => (holder[step] ??= {}), problem), key];
}

// Returns and volatilities are percentages only where the input is known to be in fractions.
export function setUnits(areFractions) {
  const unit = areFractions ? "%" : "";
  for (const input of figures.filter((figure) => "return" in figure.dataset)) {
    if (input.parentElement.dataset.unit !== unit) input.value = "";
    input.parentElement.dataset.unit = unit;
  }
}

export function readMeasure(ofJob) {
  const confidence = hasConfidence() ? numberIn(control("confidence")) : undefined;
  const [type, distribution] = control("measure").value.split(" ");
  return { ...(type === "job" ? ofJob : { type, distribution }), confidence };
}

// `lists` holds the form's lists of groups.
export function readProblem(base, lists) {
  const problem = { ...base, constraints: { ...base.constraints, net_exposure: {} }, solver: { ...base.solver } };
  for (const input of figures) {
    const [holder, key] = slotOf(problem, input);
    if (input.closest("[hidden]")) holder[key] = undefined;
    else if (!input.disabled) holder[key] = numberIn(input);
  }
  const { min, max } = problem.constraints.net_exposure;
  if (min === max) problem.constraints.net_exposure = min;
  problem.constraints.linear = readLinearLimits(base, lists);
  problem.constraints.long_only = !control("shorts").checked;
  problem.budgets = readBudgets(lists);
  problem.objective = control("aim").value === "spread" ? "diversification" : undefined;
  problem.on_infeasible = control("on_infeasible").value;
  problem.reference = control("reference").value.trim() || undefined;
  return problem;
}

function readBudgets({ budgets, factorBudgets }) {
  const sharing = form.elements.sharing.value;
  if (sharing !== "groups") return sharing === "equal" ? "equal" : [];
  const onAssets = budgets.read();
  const all = [...onAssets, ...factorBudgets.read(onAssets.length)];
  if (!all.length && !budgets.rows.length) {
    throw new BadField(
      budgets.root,
      "there are no budgets yet; load a sector file, add a group, or choose another way to share the risk",
    );
  }
  return all;
}

function readLinearLimits(base, { weightLimits, activeLimits, exposureLimits }) {
  const limits = weightLimits.read();
  limits.push(...activeLimits.read(limits.length).map((limit) => ({ ...limit, active: true })));
  limits.push(...exposureLimits.read(limits.length));
  return [...limits, ...(base.constraints?.linear ?? []).filter(isUnseenLimit)];
}

const isUnseenLimit = (limit) => Boolean(limit.coefficients || (limit.factor && limit.active === false));

export function showProblem(problem, lists, sourceOfReturns) {
  const net = problem.constraints?.net_exposure;
  const constraints = { ...problem.constraints, net_exposure: typeof net === "number" ? { min: net, max: net } : net };
  const shown = { ...problem, constraints };
  for (const input of figures) {
    const [holder, key] = slotOf(shown, input);
    showNumber(input, holder[key]);
    input.disabled = typeof (holder[key] ?? 0) !== "number";
    if (input.disabled) input.value = "set by asset";
  }
  const aimWithoutReturns = problem.objective === "diversification" ? "spread" : "none";
  control("aim").value = problem.expected_returns && aimWithoutReturns === "none" ? sourceOfReturns : aimWithoutReturns;
  control("measure").value = measureOf(problem);
  control("shorts").checked = constraints.long_only === false;
  control("repair_covariance").checked = Boolean(problem.repair_covariance);
  control("on_infeasible").value = problem.on_infeasible ?? "report";
  control("reference").value = problem.reference ?? "";
  showGroups(problem, lists);
  const isSet = (field) => (field.matches("select") ? field.selectedIndex > 0 : field.value);
  for (const fold of control("limit-step").querySelectorAll(":scope > details")) {
    fold.open = [...fold.querySelectorAll("[data-figure], [data-end], select")].some(isSet);
  }
}

function measureOf(problem) {
  const { type = "volatility", distribution } = problem.risk_measure ?? {};
  const offered = [...control("measure").options].map((option) => option.value);
  const hasChoice = offered.some((value) => value.startsWith(`${type} `)) || distribution === "student_t";
  const measure = hasChoice && distribution && distribution !== "normal" ? `${type} ${distribution}` : type;
  return offered.includes(measure) ? measure : "job";
}

function showGroups(problem, lists) {
  const budgets = groupsOf(problem.budgets);
  const limits = (problem.constraints?.linear ?? []).filter((limit) => !isUnseenLimit(limit));
  form.elements.sharing.value = problem.budgets === "equal" ? "equal" : budgets.length ? "groups" : "none";
  if (budgets.length)
    lists.budgets.show(
      budgets.filter((budget) => budget.assets),
      true,
    );
  lists.factorBudgets.show(
    budgets.filter((budget) => !budget.assets),
    true,
  );
  lists.weightLimits.show(
    limits.filter((limit) => limit.assets && !limit.active),
    true,
  );
  lists.activeLimits.show(
    limits.filter((limit) => limit.assets && limit.active),
    true,
  );
  lists.exposureLimits.show(
    limits.filter((limit) => limit.factor),
    true,
  );
}

function groupsOf(budgets) {
  if (Array.isArray(budgets))
    return budgets.map((budget, k) => ({ ...budget, name: budget.name ?? `budget ${k + 1}` }));
  return budgets === "equal" ? [] : Object.entries(budgets).map(([name, target]) => ({ name, assets: [name], target }));
}

export function unlockFigures() {
  for (const input of figures.filter((figure) => figure.disabled)) Object.assign(input, { disabled: false, value: "" });
  for (const select of [control("aim"), control("measure")]) if (select.value === "job") select.selectedIndex = 0;
}

// What a problem holds that the form does not show.
export function unseenParts({ constraints, solver }) {
  const parts = {
    "limits with coefficients": constraints?.linear?.some(isUnseenLimit),
    "solver settings": Object.keys(solver ?? {}).some((key) => key !== "time_limit"),
  };
  return Object.keys(parts).filter((name) => parts[name]);
}
