// The form as a problem, and a problem in the form. What the form has no control for is carried over as it is.
import { BadField, numberIn, showNumber } from "./fields.js";

const form = document.getElementById("form");
const control = (id) => document.getElementById(id);
const figures = [...form.querySelectorAll("[data-figure]")];
const MEASURES = {
  volatility: { type: "volatility" },
  var: { type: "var" },
  cvar: { type: "cvar" },
  "cvar historical": { type: "cvar", distribution: "historical" },
  semideviation: { type: "semideviation" },
};

// The object that holds a figure, and the figure's key in it.
function slotOf(problem, input) {
  const [key, parent] = input.dataset.pointer.split("/").slice(1).reverse();
  return [parent ? (problem[parent] ??= {}) : problem, key];
}

// Returns and volatilities are percentages only where the input is known to be in annual fractions.
export function setUnits(isAnnual) {
  for (const input of [control("min_return"), control("max_volatility")]) {
    if (isAnnual !== "percent" in input.dataset) input.value = "";
    input.toggleAttribute("data-percent", isAnnual);
    input.parentElement.dataset.unit = isAnnual ? "%" : "";
  }
}

export const needsHistory = () => ["cvar historical", "semideviation"].includes(control("measure").value);

export function readProblem(base, budgets, weightLimits) {
  const problem = { ...base, constraints: { ...base.constraints }, solver: { ...base.solver } };
  problem.risk_measure = { ...(MEASURES[control("measure").value] ?? base.risk_measure) };
  for (const input of figures.filter((figure) => !figure.disabled)) {
    const [holder, key] = slotOf(problem, input);
    holder[key] = input.closest("[hidden]") ? undefined : numberIn(input);
  }
  const weightedSums = (base.constraints?.linear ?? []).filter((limit) => !limit.assets);
  problem.constraints.linear = [...weightLimits.read(), ...weightedSums];
  problem.constraints.long_only = !control("shorts").checked;
  problem.budgets = form.elements.sharing.value === "equal" ? "equal" : budgets.read();
  if (!problem.budgets.length && !base.budgets && !budgets.rows.length) {
    throw new BadField(budgets.root, "there are no groups yet; load a sector file, add a group, or share the risk equally");
  }
  problem.on_infeasible = control("closest").checked ? "closest" : "report";
  problem.reference = control("reference").value.trim() || undefined;
  return problem;
}

export function showProblem(problem, budgets, weightLimits) {
  const { type = "volatility", distribution } = problem.risk_measure ?? {};
  const measure = type.endsWith("var") && distribution && distribution !== "normal" ? `${type} ${distribution}` : type;
  control("measure").value = measure in MEASURES ? measure : "job";
  control("aim").value = problem.expected_returns ? "job" : "none";
  for (const input of figures) {
    const [holder, key] = slotOf(problem, input);
    showNumber(input, holder[key]);
    input.disabled = typeof (holder[key] ?? 0) !== "number";
    if (input.disabled) input.value = "set by asset";
  }
  control("shorts").checked = problem.constraints.long_only === false;
  control("closest").checked = problem.on_infeasible === "closest";
  control("reference").value = problem.reference ?? "";
  form.elements.sharing.value = problem.budgets === "equal" ? "equal" : "groups";
  budgets.show(groupsOf(problem.budgets));
  weightLimits.show((problem.constraints.linear ?? []).filter((limit) => limit.assets));
  const isMoreSet = weightLimits.rows.length || type !== "volatility";
  control("more-limits").open = Boolean(isMoreSet || control("max_volatility").value || control("max_gross").value);
}

export function unlockFigures() {
  for (const input of figures.filter((figure) => figure.disabled)) Object.assign(input, { disabled: false, value: "" });
  for (const select of [control("aim"), control("measure")]) if (select.value === "job") select.selectedIndex = 0;
}

// What a problem holds that the form does not show.
export function unseenParts(problem) {
  const { constraints = {}, solver = {} } = problem;
  const parts = {
    "current weights": problem.current_weights,
    "transaction costs": problem.transaction_costs,
    "the turnover limit": constraints.max_turnover,
    "limits with coefficients": constraints.linear?.find((limit) => !limit.assets),
    "solver settings": Object.keys(solver).find((key) => key !== "time_limit"),
  };
  return Object.keys(parts).filter((name) => parts[name] !== undefined && parts[name] !== null);
}

function groupsOf(budgets) {
  if (Array.isArray(budgets)) return budgets.map((budget, k) => ({ ...budget, name: budget.name ?? `budget ${k + 1}` }));
  return budgets === "equal" ? [] : Object.entries(budgets).map(([name, target]) => ({ name, assets: [name], target }));
}
