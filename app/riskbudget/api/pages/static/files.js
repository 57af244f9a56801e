// The user's files and the options for reading them. Any change sends them all to POST /v1/estimates again.
import { Refusal, call, send } from "./api.js";
import { clearErrors, inPlainWords, showErrors } from "./fields.js";
import { element, sentence } from "./text.js";

const form = document.getElementById("form");
const options = [...form.querySelectorAll("[data-option]")];
const uploads = [...form.querySelectorAll(".upload")];

export class Files {
  #chosen = new Map();
  #isExample = false;
  #areBudgetsNew = false;
  #latest = Promise.resolve(null);

  // `onRead` gets each new reply, or null once there are no files, and whether the file of budgets is another.
  // `onProblem` gets a saved problem's file.
  constructor(onRead, onProblem) {
    Object.assign(this, { onRead, onProblem });
    for (const upload of uploads) this.#listen(upload);
    for (const option of options) option.addEventListener("change", () => this.#chosen.size && this.read());
  }

  has = (part) => this.#chosen.has(part);

  // A name for a job that the user did not name.
  get title() {
    return this.#isExample ? "Example: 20 US stocks" : this.#chosen.get("file")?.name.slice(0, 200);
  }

  // The reply for the files as they now stand. It fails if they were refused.
  settled = () => this.#latest;

  history = async () => (await this.#request({ include_history: true })).history;

  async loadExample() {
    const sample = async (name) => new File([await (await send(`/static/${name}`)).blob()], name);
    const [prices, budgets] = await Promise.all([sample("example-prices.csv"), sample("example-budgets.csv")]);
    this.forgetAll();
    this.#set("file", prices);
    this.#set("budgets", budgets);
    this.#markExample(true);
    this.read();
  }

  forgetAll() {
    for (const upload of uploads) this.#set(upload.dataset.part, null);
    this.#markExample(false);
    this.#latest = Promise.resolve(null);
  }

  forget(part) {
    this.#set(part, null);
    this.read();
  }

  read() {
    clearErrors(form);
    for (const upload of uploads) this.#tell(upload.dataset.part, this.has(upload.dataset.part) ? "Reading…" : "");
    const reading = (this.#latest = this.#chosen.size ? this.#request() : Promise.resolve(null));
    reading.then(
      (reply) => reading === this.#latest && this.#accept(reply),
      (refusal) => reading === this.#latest && this.complain(refusal),
    );
  }

  complain(refusal) {
    for (const part of this.#chosen.keys()) this.#tell(part, "");
    if (refusal.errors.some(({ pointer }) => /^\/(budgets|group_by)/.test(pointer))) form.elements.sharing.value = "groups";
    form.dispatchEvent(new Event("input"));
    showErrors(refusal.errors, form, uploads[0], inPlainWords);
  }

  #request(extra = {}) {
    const body = new FormData();
    for (const [part, file] of this.#chosen) body.append(part, file);
    const given = options.filter((option) => option.value.trim() && !option.closest(".field").hidden);
    for (const option of given) body.append(option.id, option.value.trim());
    for (const [name, value] of Object.entries(extra)) body.append(name, value);
    return call("/v1/estimates", { method: "POST", body });
  }

  #accept(reply) {
    for (const file of reply?.files ?? []) this.#tell(file.part, sentence(file.summary), file.notes);
    this.onRead(reply, this.#areBudgetsNew);
    this.#areBudgetsNew = false;
  }

  #tell(part, summary, notes = []) {
    const lines = notes.map((note) => element("p", { className: "note" }, sentence(inPlainWords(note))));
    form.querySelector(`[data-part=${part}] .reading`).replaceChildren(...(summary ? [element("p", {}, summary), ...lines] : []));
  }

  #set(part, file) {
    const upload = form.querySelector(`[data-part=${part}]`);
    this.#areBudgetsNew ||= part === "budgets" && Boolean(file || this.has(part));
    if (file) this.#chosen.set(part, file);
    else this.#chosen.delete(part);
    for (const option of options) if (option.dataset.of === part) option.value = "";
    upload.classList.toggle("loaded", Boolean(file));
    upload.querySelector(".chosen").textContent = file?.name ?? "or drop it here";
    upload.querySelector(".forget").hidden = !file;
    this.#tell(part, "");
  }

  #markExample(isExample) {
    this.#isExample = isExample;
    document.getElementById("credit").hidden = !isExample;
  }

  async #take(part, file) {
    if (!file) return;
    if (part === "file" && /\.json$/i.test(file.name)) return this.onProblem(file);
    try {
      // A copy, since a browser refuses to send a file again once it has been saved anew.
      file = new File([await file.arrayBuffer()], file.name);
    } catch {
      return this.complain(new Refusal(0, [{ pointer: `/${part}`, detail: "that cannot be opened; choose a file, not a folder" }]));
    }
    if (part === "file" && this.#isExample) this.forgetAll();
    if (part === "file") document.getElementById("group_by").value = "";
    this.#set(part, file);
    this.read();
  }

  #listen(upload) {
    const { part } = upload.dataset;
    const [input, drop] = [upload.querySelector("input"), upload.querySelector(".drop")];
    input.addEventListener("change", async () => {
      await this.#take(part, input.files[0]);
      input.value = ""; // so that the same file, once mended, can be chosen again
    });
    upload.querySelector(".forget").addEventListener("click", () => {
      if (part === "file") this.forgetAll();
      this.forget(part);
      input.focus();
    });
    for (const kind of ["dragover", "dragleave", "drop"]) {
      drop.addEventListener(kind, (event) => {
        event.preventDefault();
        drop.classList.toggle("over", kind === "dragover");
        if (kind === "drop") this.#take(part, event.dataTransfer.files[0]);
      });
    }
  }
}
