// The report's orders: written again whenever one of their options changes, and downloaded in any format.
import { updatedAccount } from "../../shared/scripts/account.js";
import { asJson, call, jobPath, Refusal, reportPath, send } from "../../shared/scripts/api.js";
import { BadField, clearErrors, numberIn, showError } from "../../shared/scripts/fields.js";
import { recall } from "../../shared/scripts/kept-files.js";
import { showWarnings } from "../../shared/scripts/messages.js";
import { figureList, table } from "../../shared/scripts/tables.js";
import { amount, control, decimal, element, listIn, percent, sentence } from "../../shared/scripts/text.js";
import { nameOf, Upload } from "../../shared/scripts/uploads.js";

const FILE_ENDINGS = { csv: ".csv", ibkr: "-ibkr.csv", alpaca: "-alpaca.json", fix: ".fix", json: ".json" };
const BROKERS = ["ibkr", "alpaca"];
const PRICE_OPTIONS = [
  "kind",
  "date_order",
  "decimal",
  "sheet",
  "field",
  "encoding",
  "end",
  "gaps",
  "padding",
  "exclude",
  "assets",
];
const isEmpty = (map) => !Object.keys(map ?? {}).length;
const money = (value) => decimal(value, 2);

// At the last sign, since an asset such as GC=F may hold one itself.
function assetAndSymbol(pair) {
  const found = /^(.+)=(.+)$/.exec(pair);
  if (!found)
    throw new BadField(control("symbols"), `write “${pair}” as the asset and then its symbol, as in BRK.B=BRK B`);
  return [found[1].trim(), found[2].trim()];
}

export class Orders {
  #form = control("orders");
  #ofJob;
  #account;
  #chosen = new Map(); // files that replace the job's holdings or prices
  #uploads = {};
  #isReadable = true;
  #latest;

  constructor(job) {
    this.job = job;
    for (const root of this.#form.querySelectorAll(".upload")) {
      const { part } = root.dataset;
      this.#uploads[part] = new Upload(root, {
        onTake: (files) => this.#choose(part, files),
        onForget: () => this.#choose(part, null),
        onTrouble: (message) => showError(root, message),
      });
    }
    this.#form.addEventListener("submit", (event) => event.preventDefault());
    this.#form.addEventListener("change", ({ target }) => {
      if (!(target instanceof HTMLInputElement && target.type === "file")) this.#write();
    });
    control("download-orders").addEventListener("click", () => this.#download());
  }

  async start() {
    try {
      this.#ofJob = await call(`${reportPath(this.job)}/account.json`);
    } catch (refusal) {
      return this.#complain(refusal);
    }
    control("symbols").value = Object.entries(this.#ofJob.symbols)
      .map((pair) => pair.join("="))
      .join(", ");
    this.#use(this.#ofJob);
  }

  get #isInWeights() {
    return !this.#account.holdings && !isEmpty(this.#account.weights);
  }

  get #hasPrices() {
    return this.#account.has_price_history || !isEmpty(this.#account.prices);
  }

  #use(account) {
    this.#account = account;
    control("cash").closest(".field").hidden = this.#isInWeights;
    control("account_value").closest(".field").hidden = !this.#isInWeights;
    control("cash").value = account.holdings
      ? decimal(account.cash ?? 0, 2, 6).replaceAll(",", "")
      : control("cash").value;
    control("basis").textContent = this.#basis();
    control("newer").open ||= !this.#hasPrices;
    this.#write();
  }

  #basis() {
    const { holdings, prices_date: date } = this.#account;
    if (!this.#hasPrices) return "Orders need prices, and this job has none. Choose a price file.";
    const prices = `at the last prices in the price file${date ? `, those of ${date}` : ""}. Nothing is sent to a broker.`;
    if (holdings) return `Market orders from today's holdings to this portfolio, sized ${prices}`;
    if (this.#isInWeights)
      return `Today's holdings are weights, so give the value of the account. Orders are sized ${prices}`;
    return `Give the cash to invest, or choose a holdings file. Orders are sized ${prices}`;
  }

  // The request as the form now stands, or null while it lacks an amount or the prices.
  #request() {
    const { holdings, weights, unknown, prices, has_price_history: hasHistory } = this.#account;
    const body = { keep_weight_bounds: control("keep_weight_bounds").checked };
    for (const input of this.#form.querySelectorAll(".field:not([hidden]) [data-figure]"))
      body[input.id] = numberIn(input);
    for (const input of this.#form.querySelectorAll("[data-text]")) body[input.id] = input.value.trim() || undefined;
    const symbols = Object.fromEntries(listIn(body.symbols).map(assetAndSymbol));
    body.symbols = symbols;
    if (!this.#isReadable || !this.#hasPrices || (body.cash ?? body.account_value) === undefined) return null;
    // Where an asset and its symbol both have a price, the symbol's is that of what is traded.
    const isSuperseded = (name) =>
      Object.hasOwn(symbols, name) && symbols[name] !== name && Object.hasOwn(prices, symbols[name]);
    body.prices = Object.fromEntries(Object.entries(prices ?? {}).filter(([name]) => !isSuperseded(name)));
    body.use_last_prices = hasHistory;
    if (this.#isInWeights) return { ...body, holdings: { ...weights, ...unknown }, holdings_in: "weights" };
    return { ...body, holdings: holdings ?? {} };
  }

  async #write() {
    const format = control("format").value;
    const ask = async () => {
      const body = this.#request();
      const broker = BROKERS.includes(format) ? format : undefined;
      return body && call(`${jobPath(this.job)}/orders`, asJson({ ...body, broker }));
    };
    if (this.#isReadable) clearErrors(this.#form);
    const asked = ask();
    this.#latest = asked;
    try {
      const reply = await asked;
      if (asked === this.#latest) this.#show(reply);
    } catch (error) {
      if (asked === this.#latest) this.#complain(error);
    }
  }

  #show(reply) {
    control("download-orders").disabled = !reply;
    showWarnings(control("order-warnings"), reply?.structured_warnings ?? [], Boolean(this.#form.dataset.fractions));
    this.#offerSameAssets(reply?.unknown_holdings ?? []);
    if (!reply) return control("order-list").replaceChildren();
    const worth = (side) =>
      reply.orders.filter((order) => order.side === side).reduce((sum, order) => sum + order.value, 0);
    const figures = [
      ["Sales", decimal(worth("sell"), 0)],
      ["Purchases", decimal(worth("buy"), 0)],
      [
        "Cash after",
        decimal(reply.cash_after, 0),
        reply.fees ? `and fees of ${money(reply.fees)}` : percent(reply.cash_after / reply.value_after),
      ],
      ["Rounding", amount(reply.tracking_error, this.#form.dataset.fractions), "of tracking error"],
    ];
    const largestFirst = [...reply.orders].sort((one, other) => other.value - one.value);
    const rows = largestFirst.map(({ symbol, side, quantity, price, value }) => [
      symbol,
      element("span", { className: side }, side === "buy" ? "Buy" : "Sell"),
      decimal(quantity, 0, 6),
      decimal(price, 2, price < 1 ? 6 : 2),
      money(value),
    ]);
    const list = rows.length
      ? table(["Asset", "Side", "Quantity", "Price", "Value"], rows, { noun: "order", first: 20 })
      : element("p", {}, "There is nothing to trade.");
    control("order-list").replaceChildren(figureList(figures), list);
  }

  // A holding that the job does not know is closed, unless the user says that it is the job's asset of a like name.
  #offerSameAssets(unknown) {
    const buttons = unknown
      .filter(({ nearest }) => nearest)
      .map(({ asset, nearest }) => {
        const onclick = () => {
          control("symbols").value = [...listIn(control("symbols").value), `${nearest}=${asset}`].join(", ");
          control("symbols").closest("details").open = true;
          this.#write();
        };
        return element("button", { type: "button", className: "small", onclick }, `Treat “${asset}” as “${nearest}”`);
      });
    control("same-assets").replaceChildren(...buttons);
    control("same-assets").hidden = !buttons.length;
  }

  #complain(error) {
    if (!(error instanceof Refusal || error instanceof BadField)) throw error;
    this.#show(null);
    if (error instanceof BadField) return showError(error.place, error.message);
    for (const { pointer, detail } of error.errors) {
      const place = [...this.#form.querySelectorAll("input[data-pointer]")].find((input) =>
        `${pointer}/`.startsWith(`${input.dataset.pointer}/`),
      );
      showError(place ?? control("order-trouble"), detail);
    }
  }

  async #download() {
    const format = control("format").value;
    try {
      const body = this.#request();
      if (!body) return;
      const file = await (await send(`${jobPath(this.job)}/orders`, asJson({ ...body, format }))).blob();
      const href = URL.createObjectURL(file);
      element("a", { href, download: `${this.#form.dataset.stem}-orders${FILE_ENDINGS[format]}` }).click();
      URL.revokeObjectURL(href);
    } catch (error) {
      clearErrors(this.#form);
      this.#complain(error);
    }
  }

  async #choose(part, files) {
    if (files) this.#chosen.set(part, files);
    else this.#chosen.delete(part);
    this.#uploads[part].showChoice(files ? nameOf(files) : undefined);
    this.#isReadable = false; // no orders from the old holdings under the name of a new file
    this.#show(null);
    clearErrors(this.#form);
    const reading = this.#chosen.size ? this.#read() : Promise.resolve(null);
    this.#latest = reading;
    try {
      const reply = await reading;
      if (reading !== this.#latest) return;
      this.#isReadable = true;
      this.#use(reply ? this.#accountIn(reply) : this.#ofJob);
    } catch (refusal) {
      if (reading === this.#latest) this.#complain(refusal);
    }
  }

  // Holdings are read beside the job's own price file if this browser has it, so that their names are matched.
  async #read() {
    const body = new FormData();
    for (const [part, files] of this.#chosen) for (const file of files) body.append(part, file);
    const kept = this.#chosen.has("file") ? undefined : await recall(this.#form.dataset.files);
    for (const file of kept ? new Map(kept.chosen).get("file") : []) body.append("file", file);
    for (const name of PRICE_OPTIONS) if (kept?.options[name]) body.append(name, kept.options[name]);
    body.append("include_problem", "true");
    return call("/v1/estimates", { method: "POST", body });
  }

  #accountIn(reply) {
    for (const file of [...reply.files, ...reply.other_files]) {
      if (this.#chosen.has(file.part)) this.#uploads[file.part].tell(sentence(file.summary), file.structured_notes);
    }
    this.#uploads.holdings.warn(reply.structured_warnings.filter(({ fields }) => fields[0] === "holdings"));
    const held = Object.entries(reply.holdings?.weights ?? this.#ofJob.weights).filter(([, weight]) => weight);
    return { ...updatedAccount(this.#ofJob, reply.problem.account), weights: Object.fromEntries(held) };
  }
}
