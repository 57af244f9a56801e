// An editable list of groups of assets, each with a target or a range: the budgets, or the limits on weight.
import { BadField, numberIn, showNumber } from "./fields.js";
import { pick } from "./picker.js";
import { count } from "./text.js";

const NAMES_SHOWN = 12;

export class GroupList {
  #members = new WeakMap();

  // `known` gives the assets, and the groups that can be copied, at the moment of asking.
  constructor(root, known) {
    Object.assign(this, { root, known, list: root.querySelector("ul") });
    root.querySelector(".add").addEventListener("click", () => this.#add({ assets: [] }).querySelector("input").focus());
  }

  get rows() {
    return [...this.list.children];
  }

  get groups() {
    return this.rows.map((row) => ({ name: this.#name(row), assets: this.#members.get(row) }));
  }

  show(groups) {
    this.list.replaceChildren();
    for (const group of groups) this.#add(group);
    this.#changed();
  }

  // Gives the rows that still have their members from `before` those from `after`, group by group.
  follow(before, after) {
    const members = new Map(before.map((group, k) => [JSON.stringify([group.name, group.assets]), after[k].assets]));
    for (const row of this.rows) {
      const changed = members.get(JSON.stringify([this.#name(row), this.#members.get(row)]));
      if (changed) this.#setMembers(row, changed);
    }
  }

  // The rows that hold a figure. Each is marked with its pointer, so that an error finds it.
  read() {
    const entries = [];
    for (const row of this.rows) {
      delete row.dataset.pointer;
      const ends = this.#ends(row);
      if (!ends.length) continue;
      row.dataset.pointer = `${this.root.dataset.pointer}/${entries.length}`;
      entries.push({ name: this.#name(row) || undefined, assets: this.#members.get(row), ...Object.fromEntries(ends) });
    }
    return entries;
  }

  #name = (row) => row.querySelector("[name=name]").value.trim();

  #ends(row) {
    const inputs = [...row.querySelectorAll("[data-percent]")];
    const ends = inputs.map((input) => [input.name, numberIn(input)]).filter(([, end]) => end !== undefined);
    if (ends.length > 1 && ends[0][0] === "target") throw new BadField(inputs[0], "give a target or a range, not both");
    return ends;
  }

  #add(group) {
    const row = this.root.querySelector("template").content.firstElementChild.cloneNode(true);
    row.querySelector("[name=name]").value = group.name ?? "";
    for (const input of row.querySelectorAll("[data-percent]")) showNumber(input, group[input.name]);
    this.#setMembers(row, group.assets);
    row.querySelector(".members").addEventListener("click", () => this.#choose(row));
    row.querySelector(".remove").addEventListener("click", () => {
      row.remove();
      this.root.querySelector(".add").focus();
      this.#changed();
    });
    this.list.append(row);
    return row;
  }

  async #choose(row) {
    const { assets, groups } = this.known();
    const others = groups.filter((group) => group.name && group.assets.length && group.assets !== this.#members.get(row));
    const members = await pick(this.#name(row), assets, this.#members.get(row), others);
    if (members) this.#setMembers(row, members);
    this.#changed();
  }

  #setMembers(row, members) {
    this.#members.set(row, members);
    const names = `${count(members.length, "asset")}: ${members.slice(0, NAMES_SHOWN).join(", ")}`;
    row.querySelector(".members").textContent = members.length ? names : "Choose assets…";
  }

  #changed() {
    this.root.dispatchEvent(new Event("input", { bubbles: true }));
  }
}
