// Where a problem's assets, risk, benchmark and holdings come from: the user's files, or an earlier problem.
import { updatedAccount } from "../../shared/scripts/account.js";
import { BadField } from "../../shared/scripts/fields.js";
import { control } from "../../shared/scripts/text.js";
import { needsHistory, readMeasure } from "./problem.js";

const { annualFractions: ANNUAL_FRACTIONS, fractions: FRACTIONS } = control("form").dataset;
const pickOf = (object, keys) => Object.fromEntries(keys.map((key) => [key, object[key] ?? undefined]));

export class Inputs {
  estimates = null; // the last reply for the files
  earlier = null; // the problem being changed, which stands in for a price file

  constructor(files) {
    this.files = files;
  }

  // The request that the files state, as the service built it.
  get stated() {
    return this.estimates?.problem;
  }

  get hasRiskFile() {
    return Boolean(this.stated?.covariance || this.stated?.factor_model);
  }

  get isReady() {
    return Boolean(this.earlier) || this.hasRiskFile;
  }

  get assets() {
    return (this.earlier ?? this.estimates)?.assets ?? [];
  }

  get factors() {
    const model = (this.earlier ?? this.estimates)?.factor_model;
    return model ? (model.factors ?? model.factor_covariance.map((_, k) => `factor ${k + 1}`)) : [];
  }

  get benchmark() {
    return this.stated?.benchmark ?? this.earlier?.benchmark ?? undefined;
  }

  get weights() {
    return this.stated?.current_weights ?? this.earlier?.current_weights ?? undefined;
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
    const { history, metadata } = this.earlier ?? this.stated ?? {};
    if (history?.dates || history?.periods_per_year) return ANNUAL_FRACTIONS;
    return [ANNUAL_FRACTIONS, FRACTIONS].find((units) => units === metadata?.units);
  }

  get isAnnual() {
    return this.units === ANNUAL_FRACTIONS;
  }

  // What POST /v1/risk and a problem have in common.
  async riskModel() {
    const { earlier, stated } = this;
    const model = pickOf(earlier ?? stated, ["assets", "covariance", "factor_model", "history"]);
    if (model.factor_model) delete model.covariance;
    if (needsHistory() && !model.history) {
      if (model.factor_model)
        throw new BadField(
          control("measure"),
          "this measure does not go with factors; remove the factor returns, or choose another",
        );
      model.history = earlier ? null : await this.files.history();
      if (!model.history)
        throw new BadField(control("measure"), "this measure needs a file of prices or returns, not a covariance");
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
  // `applies` says which of the reader's warnings still do.
  async baseProblem(applies) {
    if (control("aim").value !== "spread" && control("aim").value !== "none" && !this.expectedReturns) {
      const isOwn = control("aim").value === "file";
      throw new BadField(
        control("aim"),
        isOwn ? "choose a file of expected returns below" : "past returns need a file of prices or returns",
      );
    }
    // An order system should not hear of, or mistake for its own, a job that it did not submit.
    const { webhook, metadata, covariance, ...carried } = this.earlier ?? {};
    return {
      ...carried,
      ...(await this.riskModel()),
      current_weights: this.weights,
      source: this.earlier ? this.earlier.source : withWarnings(applies, this.stated.source),
      account: this.stated ? updatedAccount(this.earlier?.account, this.stated.account) : this.earlier.account,
      metadata: this.units && { units: this.units },
    };
  }

  get expectedReturns() {
    const { estimates } = this;
    const aim = control("aim").value;
    // A job that spreads the risk may still have returns, for a least expected return.
    if (aim === "job" || (aim === "spread" && this.earlier?.objective === "diversification"))
      return this.earlier?.expected_returns;
    if (estimates?.expected_returns_source !== aim) return undefined;
    return Object.fromEntries(estimates.assets.map((asset, i) => [asset, estimates.expected_returns[i]]));
  }
}

function withWarnings(applies, source) {
  return { ...source, warnings: source.warnings?.filter((_, k) => applies(source.structured_warnings[k])) };
}
