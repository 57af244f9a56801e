// One place to choose or drop files, and what it says of them.
import { inPlainWords, showWarnings } from "./messages.js";
import { count, element, sentence } from "./text.js";

export class Upload {
  // `onTake` gets copies of the chosen files, `onForget` a click on Remove, and `onTrouble` a message.
  constructor(root, { onTake, onForget, onTrouble }) {
    this.root = root;
    this.part = root.dataset.part;
    this.onTake = onTake;
    this.onTrouble = onTrouble;
    this.input = root.querySelector("input");
    this.input.addEventListener("change", async () => {
      await this.#take([...this.input.files]);
      this.input.value = ""; // so that the same file, once mended, can be chosen again
    });
    root.querySelector(".forget").addEventListener("click", () => {
      onForget();
      this.input.focus();
    });
    const drop = root.querySelector(".drop");
    for (const kind of ["dragover", "dragleave", "drop"]) {
      drop.addEventListener(kind, (event) => {
        event.preventDefault();
        drop.classList.toggle("over", kind === "dragover");
        if (kind === "drop") this.#take([...event.dataTransfer.files]);
      });
    }
  }

  // Names what is loaded, or with no name shows that nothing is.
  showChoice(name) {
    this.root.classList.toggle("loaded", Boolean(name));
    this.root.querySelector(".chosen").textContent = name ?? "or drop it here";
    this.root.querySelector(".forget").hidden = !name;
    this.tell("");
    this.warn([]);
  }

  // What was said before stays, dimmed: if the page moved now, the click that left a field would miss its button.
  markReading() {
    const reading = this.root.querySelector(".reading");
    if (!reading.hasChildNodes()) this.tell("Reading…");
    reading.ariaBusy = "true";
  }

  tell(summary, notes = []) {
    this.root.querySelector(".reading").ariaBusy = "false";
    const lines = notes.map((note) => element("p", { className: "note" }, sentence(inPlainWords(note))));
    this.root.querySelector(".reading").replaceChildren(...(summary ? [element("p", {}, summary), ...lines] : []));
  }

  warn = (warnings) => showWarnings(this.root.querySelector(".notice"), warnings);

  async #take(files) {
    if (!files.length) return;
    if (files.length > 1 && !this.input.multiple) return this.onTrouble("only one file can be read here");
    let copies;
    try {
      // A browser refuses to send a file again once it has been saved anew.
      copies = await Promise.all(files.map(async (file) => new File([await file.arrayBuffer()], file.name)));
    } catch {
      return this.onTrouble("that cannot be opened; choose the files themselves or a zip, not a folder");
    }
    this.onTake(copies);
  }
}

export const nameOf = (files) =>
  files.length > 1 ? `${count(files.length, "file")}, from ${files[0].name}` : files[0].name;
