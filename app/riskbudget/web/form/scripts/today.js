// Today's risk, by group, factor and asset. The service gives each asset's and factor's share, and a group's is their
// sum, so editing the budgets needs no further call.
import { asJson, call } from "../../shared/scripts/api.js";
import { figureList, table } from "../../shared/scripts/tables.js";
import { amount, control, decimal, element, percent, sentence } from "../../shared/scripts/text.js";

const panel = control("today");
const NO_MISS = 0.0005; // it would be written as 0.0
const sumOf = (names, values) => names.reduce((sum, name) => sum + (values.get(name) ?? 0), 0);
const mapOf = (values) => new Map(Object.entries(values ?? {}));
const typed = (fraction) => `${decimal(100 * fraction, 0, 2)}%`;

export class Today {
  #latest = null;
  #risk = null;

  constructor(inputs, lists) {
    this.inputs = inputs;
    this.lists = lists;
  }

  // Stops drawing from figures that no longer belong to the inputs. They stay in view, so that the page does not jump.
  hold() {
    this.#latest = this.#risk = null;
  }

  clear() {
    this.hold();
    panel.replaceChildren();
  }

  async measure() {
    this.hold();
    if (!this.inputs.isReady || !this.inputs.weights) return this.clear();
    if (!panel.hasChildNodes()) panel.append(element("p", { className: "note" }, "Measuring today's risk…"));
    panel.ariaBusy = "true";
    const ask = async () =>
      call("/v1/risk", asJson({ ...(await this.inputs.riskModel()), weights: this.inputs.weights }));
    const asked = ask();
    this.#latest = asked;
    try {
      const risk = await asked;
      if (asked !== this.#latest) return;
      this.#risk = risk;
      this.draw();
    } catch (error) {
      const reason = sentence(`today's risk cannot be measured: ${error.message}`);
      if (asked === this.#latest) panel.replaceChildren(element("p", { className: "notice" }, reason));
    }
    if (asked === this.#latest) panel.ariaBusy = "false";
  }

  draw() {
    if (!this.#risk) return;
    const tables = this.#risk.risk_shares ? [this.#byGroup(), this.#byFactor(), this.#byAsset()].filter(Boolean) : [];
    const isOpen = [...panel.querySelectorAll("details")].map((fold) => fold.open);
    panel.replaceChildren(figureList(this.#figures()), ...tables);
    if (!tables.length) panel.append(element("p", { className: "note" }, "These holdings carry no risk to share out."));
    for (const [k, fold] of panel.querySelectorAll("details").entries()) fold.open = isOpen[k] ?? fold.open;
  }

  get #weights() {
    const { weights, assets } = this.inputs;
    return Array.isArray(weights) ? new Map(assets.map((asset, i) => [asset, weights[i]])) : mapOf(weights);
  }

  #figures() {
    const { isAnnual, units, holdings } = this.inputs;
    const risk = this.#risk;
    const period = isAnnual ? "a year" : units ? "over the file's period" : "in the units of the input";
    const measure = control("measure");
    return [
      holdings?.net_value && ["Value", decimal(holdings.net_value, 0), "with cash"],
      ["Volatility", amount(risk.volatility, units), period],
      risk.tracking_error !== null && ["Tracking error", amount(risk.tracking_error, units), period],
      measure.value !== "volatility" && ["Risk", amount(risk.risk, units), measure.selectedOptions[0].text],
      ["Assets held", decimal(risk.names_held, 0), `like ${decimal(risk.effective_names, 1)} equal ones`],
      ["Cash", percent(holdings?.cash_weight ?? risk.cash), "of the account"],
    ].filter(Boolean);
  }

  #byGroup() {
    const [weights, shares] = [this.#weights, mapOf(this.#risk.risk_shares)];
    const isBudgeted = !control("by-group").hidden;
    const groups = this.lists.budgets.draft().filter((group) => group.assets.length);
    const rows = groups.map((group) => {
      const share = sumOf(group.assets, shares);
      return [
        group.name || "Unnamed",
        percent(sumOf(group.assets, weights)),
        ...beside(share, isBudgeted ? group : {}),
      ];
    });
    return rows.length && table(["Group", "Weight", "Share of risk", "Budget"], rows, { noun: "group" });
  }

  #byFactor() {
    const [exposures, shares] = [mapOf(this.#risk.factor_exposures), mapOf(this.#risk.factor_shares)];
    const isBudgeted = !control("by-group").hidden;
    const rows = this.lists.factorBudgets.draft().map((group) => {
      const share = group.specific ? this.#risk.specific_share : sumOf(group.factors, shares);
      const exposure = group.factors?.length === 1 ? decimal(sumOf(group.factors, exposures), 2) : "";
      return [group.name || "Unnamed", exposure, ...beside(share, isBudgeted ? group : {})];
    });
    return shares.size && table(["Factor", "Exposure", "Share of risk", "Budget"], rows, { noun: "factor" });
  }

  #byAsset() {
    const weights = this.#weights;
    const carrying = [...mapOf(this.#risk.risk_shares)].filter(([asset, share]) => share || weights.get(asset));
    carrying.sort(([, one], [, other]) => other - one);
    const rows = carrying.map(([asset, share]) => [asset, percent(weights.get(asset) ?? 0, 2), percent(share, 2)]);
    const open = !this.lists.budgets.rows.length;
    const summary = element("summary", {}, "Today's risk by asset");
    return element(
      "details",
      { className: "more", open },
      summary,
      table(["Asset", "Weight", "Share of risk"], rows, { noun: "asset" }),
    );
  }
}

// The cells of a share and of its budget.
function beside(share, { target, min = target, max = target }) {
  const miss = share - Math.min(Math.max(share, min ?? -Infinity), max ?? Infinity);
  const cell = element("span", {}, element("strong", {}, percent(share)));
  const words = `${percent(Math.abs(miss))} ${miss > 0 ? "over" : "under"}`;
  if (Math.abs(miss) > NO_MISS) cell.append(element("small", { className: "miss" }, words));
  return [cell, asked(min, max)];
}

function asked(min, max) {
  if (min === undefined) return max === undefined ? "free" : `at most ${typed(max)}`;
  if (max === undefined) return `at least ${typed(min)}`;
  return min === max ? typed(min) : `${typed(min)} to ${typed(max)}`;
}
