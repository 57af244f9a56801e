// Where a problem's assets, risk, benchmark and holdings come from: the user's files, or an earlier problem.
import { accountOf } from "./account.js";
import { BadField } from "./fields.js";
import { readingsOf } from "./files.js";
import { needsHistory, readMeasure } from "./problem.js";
import { control } from "./text.js";

const { annualFractions: ANNUAL_FRACTIONS, fractions: FRACTIONS } = control("form").dataset;
const MOST_WARNINGS = 20; // a job's source is limited in size
const LONGEST_TEXT = 1000;
const pickOf = (object, keys) => Object.fromEntries(keys.map((key) => [key, object[key] ?? undefined]));

export class Inputs {
  estimates = null; // the last reply for the files
  earlier = null; // the problem being changed, which stands in for a price file

  constructor(files) {
    this.files = files;
  }

  get isReady() {
    return Boolean(this.earlier || this.estimates?.covariance);
  }

  get assets() {
    return (this.earlier ?? this.estimates)?.assets ?? [];
  }

  get factors() {
    const model = (this.earlier ?? this.estimates)?.factor_model;
    return model ? (model.factors ?? model.factor_covariance.map((_, k) => `factor ${k + 1}`)) : [];
  }

  get benchmark() {
    return this.estimates?.benchmark ?? this.earlier?.benchmark ?? undefined;
  }

  get weights() {
    return this.estimates?.holdings?.weights ?? this.earlier?.current_weights ?? undefined;
  }

  get holdings() {
    return this.estimates?.holdings ?? undefined;
  }

  // Whether the risk comes from a table of covariances or correlations, and not from a history.
  get isCovarianceGiven() {
    if (this.earlier) return Boolean(this.earlier.covariance && !this.earlier.source?.estimator);
    return this.isReady && !this.estimates.estimator;
  }

  // What is known of the units of returns and risks, as a job's `metadata.units` records it.
  get units() {
    const { earlier, estimates } = this;
    if (earlier?.history?.dates || earlier?.history?.periods_per_year) return ANNUAL_FRACTIONS;
    if (earlier) return [ANNUAL_FRACTIONS, FRACTIONS].find((units) => units === earlier.metadata?.units);
    if (estimates?.periods_per_year) return ANNUAL_FRACTIONS;
    return estimates?.files.some((file) => file.layout === "volatilities and correlations") ? FRACTIONS : undefined;
  }

  get isAnnual() {
    return this.units === ANNUAL_FRACTIONS;
  }

  // What POST /v1/risk and a problem have in common.
  async riskModel() {
    const { earlier, estimates } = this;
    const model = pickOf(earlier ?? estimates, ["assets", "covariance", "factor_model", "history"]);
    if (model.factor_model) delete model.covariance;
    if (needsHistory() && !model.history) {
      if (model.factor_model) throw new BadField(control("measure"), "this measure does not go with factors; remove the factor returns, or choose another");
      model.history = earlier ? null : await this.files.history();
      if (!model.history) throw new BadField(control("measure"), "this measure needs a file of prices or returns, not a covariance");
      delete model.covariance;
    }
    const isRepaired = this.isCovarianceGiven && control("repair_covariance").checked;
    return {
      ...model,
      benchmark: this.benchmark,
      expected_returns: this.expectedReturns,
      repair_covariance: isRepaired || undefined,
      risk_measure: readMeasure(earlier?.risk_measure),
    };
  }

  // The part of the problem that the form's own controls do not give.
  async baseProblem(warnings) {
    if (control("aim").value !== "spread" && control("aim").value !== "none" && !this.expectedReturns) {
      const isOwn = control("aim").value === "file";
      throw new BadField(control("aim"), isOwn ? "choose a file of expected returns below" : "past returns need a file of prices or returns");
    }
    // An order system should not hear of, or mistake for its own, a job that it did not submit.
    const { webhook, metadata, covariance, ...carried } = this.earlier ?? {};
    return {
      ...carried,
      ...(await this.riskModel()),
      current_weights: this.weights,
      source: this.#source(warnings),
      account: this.#account(),
      metadata: this.units && { units: this.units },
    };
  }

  get expectedReturns() {
    const { estimates } = this;
    const aim = control("aim").value;
    // A job that spreads the risk may still have returns, for a least expected return.
    if (aim === "job" || (aim === "spread" && this.earlier?.objective === "diversification")) return this.earlier?.expected_returns;
    if (estimates?.expected_returns_source !== aim) return undefined;
    return Object.fromEntries(estimates.assets.map((asset, i) => [asset, estimates.expected_returns[i]]));
  }

  // What the report says of the data.
  #source(warnings) {
    const { earlier, estimates } = this;
    if (earlier) return earlier.source;
    const fit = estimates.factor_fit;
    const { start, end, rows_used: rowsUsed } = fit ?? estimates;
    const options = Object.entries(this.files.state.options).map(([name, value]) => [name, value.slice(0, LONGEST_TEXT)]);
    return {
      files: readingsOf(estimates).map((file) => file.name),
      first_date: start ?? undefined,
      last_date: end ?? undefined,
      observations: rowsUsed ? Math.max(...Object.values(rowsUsed)) : undefined,
      estimator: fit ? "regression" : (estimates.estimator ?? undefined),
      options: Object.fromEntries(options),
      warnings: warnings.slice(0, MOST_WARNINGS).map((warning) => warning.slice(0, LONGEST_TEXT)),
    };
  }

  #account() {
    const { earlier, estimates } = this;
    return estimates ? accountOf(estimates, earlier?.account) : earlier.account;
  }
}
