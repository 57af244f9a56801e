// The user's files and the options for reading them. Any change sends them all to POST /v1/estimates again.
import { call, Refusal, send } from "../../shared/scripts/api.js";
import { clearErrors, showErrors } from "../../shared/scripts/fields.js";
import { control, listIn, percent, sentence } from "../../shared/scripts/text.js";
import { nameOf, Upload } from "../../shared/scripts/uploads.js";

const form = control("form");
const options = [...form.querySelectorAll("[data-option]")];
const EXAMPLE = { file: "example-prices.csv", budgets: "example-budgets.csv", holdings: "example-holdings.csv" };

export class Files {
  uploads = {};
  #chosen = new Map(); // each part's files
  #isExample = false;
  #areBudgetsNew = false;
  #latest = Promise.resolve(null);
  #histories = new WeakMap(); // by reading

  // `onRead` gets each new reply, or null once there are no files, and whether the user asked for other budgets.
  // `onProblem` gets a saved problem's file, and `onForget` the part whose Remove was clicked.
  constructor({ onRead, onRefused, onProblem, onForget }) {
    this.onRead = onRead;
    this.onRefused = onRefused;
    this.onProblem = onProblem;
    for (const root of form.querySelectorAll(".upload")) {
      const { part } = root.dataset;
      this.uploads[part] = new Upload(root, {
        onTake: (files) => this.#take(part, files),
        onTrouble: (detail) => this.complain(new Refusal(0, [{ pointer: `/${part}`, detail }])),
        onForget: () => {
          onForget(part);
          if (part === "file") this.forgetAll();
          this.forget(part);
        },
      });
    }
    for (const option of options) {
      option.addEventListener("change", () => {
        this.#areBudgetsNew ||= option.dataset.of === "budgets";
        if (this.#chosen.size) this.read();
      });
    }
  }

  has = (part) => this.#chosen.has(part);

  // A name for a job that the user did not name.
  get title() {
    if (this.#isExample) return "Example: 20 US stocks";
    return this.has("file") ? nameOf(this.#chosen.get("file")).slice(0, 200) : undefined;
  }

  // The reply for the files as they now stand. It fails if they were refused.
  settled = () => this.#latest;

  // The returns behind that reply, which only some measures of risk need.
  history() {
    const reading = this.#latest;
    if (!this.#histories.has(reading)) {
      const asked = this.#request({ include_history: "true" }).then((reply) => reply.problem.history);
      this.#histories.set(reading, asked);
      asked.catch(() => this.#histories.delete(reading));
    }
    return this.#histories.get(reading);
  }

  // Everything that `restore` needs.
  get state() {
    return { chosen: this.#chosen, options: this.#givenOptions(), isExample: this.#isExample };
  }

  restore({ chosen, options: given, isExample }) {
    this.forgetAll();
    for (const [part, files] of chosen) this.#set(part, files);
    this.#markExample(isExample);
    if (given.group_by) control("group_by").append(new Option(given.group_by));
    for (const option of options) {
      option.value = given[option.id] ?? "";
      if (!option.value) continue;
      option.closest(".field").hidden = false;
      option.closest("details")?.setAttribute("open", "");
    }
    this.read();
  }

  async loadExample() {
    const sample = async ([part, name]) => [part, [new File([await (await send(`/static/${name}`)).blob()], name)]];
    this.restore({ chosen: await Promise.all(Object.entries(EXAMPLE).map(sample)), options: {}, isExample: true });
  }

  forgetAll() {
    for (const part of Object.keys(this.uploads)) this.#set(part, null);
    this.#markExample(false);
    this.#latest = Promise.resolve(null);
  }

  forget(part) {
    this.#set(part, null);
    this.read();
  }

  read() {
    clearErrors(form);
    for (const part of this.#chosen.keys()) this.uploads[part].markReading();
    const reading = this.#chosen.size ? this.#request() : Promise.resolve(null);
    this.#latest = reading;
    reading.then(
      (reply) => reading === this.#latest && this.#accept(reply),
      (refusal) => reading === this.#latest && this.complain(refusal),
    );
  }

  complain(refusal) {
    for (const part of this.#chosen.keys()) this.uploads[part].tell("");
    this.onRefused();
    if (refusal.errors.some(({ pointer }) => /^\/(budgets|group_by)/.test(pointer)))
      form.elements.sharing.value = "groups";
    form.dispatchEvent(new Event("input"));
    showErrors(refusal.errors, form, this.uploads.file.root);
  }

  #givenOptions() {
    const given = options.filter((option) => option.value.trim() && !option.closest(".field").hidden);
    return Object.fromEntries(given.map((option) => [option.id, option.value.trim()]));
  }

  #request(extra = {}) {
    const body = new FormData();
    for (const [part, files] of this.#chosen) for (const file of files) body.append(part, file);
    const { symbols, ...others } = this.#givenOptions();
    for (const pair of listIn(symbols)) body.append("symbols", pair);
    for (const [name, value] of Object.entries({ ...others, ...extra, include_problem: "true" }))
      body.append(name, value);
    return call("/v1/estimates", { method: "POST", body });
  }

  #accept(reply) {
    for (const { part, summary, structured_notes: notes } of readingsOf(reply)) {
      this.uploads[part].tell(
        sentence(summary),
        part === "factor_returns" ? [...notes, fitOf(reply.factor_fit)] : notes,
      );
    }
    this.onRead(reply, this.#areBudgetsNew);
    this.#areBudgetsNew = false;
  }

  #set(part, files) {
    this.#areBudgetsNew ||= part === "budgets" && Boolean(files || this.has(part));
    if (files) this.#chosen.set(part, files);
    else this.#chosen.delete(part);
    for (const option of options) if (option.dataset.of === part) option.value = "";
    for (const fold of form.querySelectorAll(`[data-options-of=${part}]`)) fold.hidden = !files;
    this.uploads[part].showChoice(files ? nameOf(files) : undefined);
  }

  #markExample(isExample) {
    this.#isExample = isExample;
    control("credit").hidden = !isExample;
  }

  #take(part, files) {
    if (part === "file" && files.length === 1 && /\.json$/i.test(files[0].name)) return this.onProblem(files[0]);
    if (part === "file" && this.#isExample) this.forgetAll();
    if (part === "file") control("group_by").value = "";
    this.#set(part, files);
    this.read();
  }
}

function fitOf({ period, start, end, r_squared: explained }) {
  const shares = Object.values(explained).sort((one, other) => one - other);
  const median = percent(shares[Math.floor(shares.length / 2)], 0);
  return `on ${period} returns from ${start} to ${end}, the factors explain ${median} of the median asset's variance`;
}

const readingsOf = (estimates) => (estimates ? [...estimates.files, ...estimates.other_files] : []);
