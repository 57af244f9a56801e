// Turns a job's problem, and the prices behind it, into a backtest.
import { asJson, call, jobPath, Refusal } from "../../shared/scripts/api.js";
import { recall } from "../../shared/scripts/kept-files.js";
import { control, count, sentence, tidy } from "../../shared/scripts/text.js";

const form = control("form");
const PARTS_WITH_A_PAST = ["file", "factor_returns"];
const OF_OTHER_PARTS = /^(budgets|groups|group_by|benchmark|holdings|expected_returns)/;
let problem;
let past; // the history, any factor returns, and what they were read from

async function readPast(chosen, options = {}) {
  const body = new FormData();
  for (const [part, files] of chosen) {
    if (PARTS_WITH_A_PAST.includes(part)) for (const file of files) body.append(part, file);
  }
  for (const [name, value] of Object.entries(options)) if (!OF_OTHER_PARTS.test(name)) body.append(name, value);
  body.append("history_only", "true");
  body.append("include_problem", "true");
  const reply = await call("/v1/estimates", { method: "POST", body });
  const { assets, history, factor_returns: factorReturns, source } = reply.problem;
  if (!history?.dates) throw refusalOf("a backtest needs a file of prices or returns, with dates");
  const missing = problem.assets.filter((asset) => !assets.includes(asset));
  if (missing.length)
    throw refusalOf(
      `the file has no prices for ${missing.slice(0, 8).join(", ")}; choose one with every asset of the job`,
    );
  const columns = problem.assets.map((asset) => assets.indexOf(asset));
  const values = history.values.map((row) => columns.map((column) => row[column]));
  return { history: { ...history, values }, factor_returns: factorReturns ?? problem.factor_returns, source };
}

const refusalOf = (detail) => new Refusal(0, [{ pointer: "", detail }]);

function showPast() {
  const dates = past?.history.dates.toSorted();
  control("found").textContent = past
    ? `${count(dates.length, "row")}, from ${dates[0].slice(0, 10)} to ${dates.at(-1).slice(0, 10)}. For a longer past, choose another file.`
    : "The job holds no prices. Choose a file with a row for each date and a column for each asset.";
}

function showSettings(areReturnsFromPrices) {
  const cost = problem.cost ?? problem.transaction_costs;
  if (typeof cost === "number") control("cost").value = String(tidy(100 * cost));
  else if (cost) control("cost").placeholder = "By asset";
  control("rebalance").value = problem.rebalance ?? control("rebalance").value;
  control("window").value = problem.window ?? control("window").value;
  control("growing").value = problem.growing ? "yes" : "";
  control("returns-field").hidden = !problem.expected_returns;
  control("returns").value = areReturnsFromPrices ? "window" : "fixed";
}

// Today's holdings and today's estimates have no place in the past, and an order system should not hear of a backtest.
function request() {
  const { covariance, current_weights, repair_covariance, account, source, metadata, webhook, ...mandate } = problem;
  if (past.factor_returns) delete mandate.factor_model;
  if (mandate.expected_returns && control("returns").value === "window") {
    Object.assign(mandate, { expected_returns: undefined, estimate_returns: true });
  }
  const rebalance = control("rebalance").value;
  const name = (problem.reference ?? "Backtest").replace(/, (week|month|quarter|year)ly$/, "").slice(0, 180);
  return {
    ...mandate,
    ...past,
    rebalance,
    window: control("window").valueAsNumber,
    growing: Boolean(control("growing").value),
    cost: control("cost").value ? tidy(control("cost").valueAsNumber / 100) : undefined,
    reference: control("reference").value.trim() || `${name}, ${rebalance}`,
  };
}

async function attempt(work) {
  control("run").disabled = true;
  control("trouble").textContent = "";
  try {
    await work();
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    control("trouble").textContent = sentence(error.message);
  } finally {
    showPast();
    control("run").disabled = !past;
  }
}

control("prices").addEventListener("change", () =>
  attempt(async () => {
    past = undefined;
    past = await readPast([["file", control("prices").files]]);
  }),
);
form.addEventListener("submit", (event) => {
  event.preventDefault();
  attempt(async () => location.assign(`/v1/backtests/${(await call("/v1/backtests", asJson(request()))).id}/report`));
});
attempt(async () => {
  problem = await call(`${jobPath(form.dataset.job)}/problem`);
  const kept = await recall(problem.metadata?.files);
  showSettings(kept && !kept.chosen.has("expected_returns"));
  if (kept) past = await readPast(kept.chosen, kept.options);
  else if (problem.history?.dates)
    past = { history: problem.history, factor_returns: problem.factor_returns, source: problem.source };
});
