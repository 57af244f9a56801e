// An editable list of groups, each with a target or a range: budgets, or limits on weights or exposures.
import { BadField, numberIn, showNumber } from "../../shared/scripts/fields.js";
import { count } from "../../shared/scripts/text.js";
import { pick } from "./picker.js";

const NAMES_SHOWN = 12;

// A group's members are as the API writes them: `assets`, `factors`, one `factor`, or `specific`.
export class GroupList {
  // Whether the rows hold anything that the user would have to type again.
  isEdited = false;
  #members = new WeakMap();

  // `known` gives the assets, the factors and the groups that can be copied, at the moment of asking.
  constructor(root, known) {
    this.root = root;
    this.known = known;
    this.list = root.querySelector("ul");
    this.key = root.dataset.of;
    this.list.addEventListener("input", () => (this.isEdited = true));
    root.querySelector(".add").addEventListener("click", () => {
      this.isEdited = true;
      this.#add({ [this.key]: [] })
        .querySelector("input")
        .focus();
    });
  }

  get rows() {
    return [...this.list.children];
  }

  get groups() {
    const available = new Set(this.known()[this.key]);
    return this.rows.map((row) => ({ name: this.#name(row), ...this.#membersInUse(row, available) }));
  }

  // Those whose members are all out of use.
  get emptied() {
    const { rows } = this;
    return this.groups.filter((group, k) => !group[this.key].length && this.#members.get(rows[k])[this.key].length);
  }

  show(groups, isEdited = false) {
    this.isEdited = isEdited;
    this.list.replaceChildren();
    for (const group of groups) this.#add(group);
    this.#changed();
  }

  // Adds a blank row for each of these groups that has none.
  offer(groups) {
    const names = new Set(this.rows.map((row) => this.#name(row)));
    for (const { target, min, max, ...group } of groups) if (!names.has(group.name)) this.#add(group);
    this.#changed();
  }

  // Keeps every row and figure, and adds what the files have gained since `before`. Assets that are out of use stay
  // members, unseen, so that they come back with their exclusion lifted.
  follow(before, after) {
    const earlier = new Map(before.map((group) => [group.name, new Set(group.assets)]));
    const gained = new Map(
      after.map(({ name, assets }) => [name, assets.filter((asset) => !earlier.get(name)?.has(asset))]),
    );
    for (const row of this.rows) {
      const assets = new Set([...this.#members.get(row).assets, ...(gained.get(this.#name(row)) ?? [])]);
      this.#setMembers(row, { assets: [...assets] });
    }
    this.offer(after.filter((group) => !earlier.has(group.name)));
  }

  // The rows that hold a figure. Each is marked with its pointer, counted from `first`, so that an error finds it.
  read(first = 0) {
    const entries = [];
    const { groups, rows } = this;
    for (const [k, row] of rows.entries()) {
      delete row.dataset.pointer;
      const ends = this.#ends(row);
      if (!Object.keys(ends).length || row.closest("[hidden]")) continue;
      if (groups[k][this.key]?.length === 0)
        throw new BadField(row, `this group has no ${this.key}; choose some, or remove it`);
      row.dataset.pointer = `${this.root.dataset.pointer}/${first + entries.length}`;
      entries.push({ ...groups[k], name: groups[k].name || undefined, ...ends });
    }
    return entries;
  }

  // Every row with the figures that it holds so far, passing over any that is half typed.
  draft() {
    const { groups } = this;
    return this.rows.map((row, k) => {
      try {
        return { ...groups[k], ...this.#ends(row) };
      } catch {
        return groups[k];
      }
    });
  }

  clearFigures() {
    for (const input of this.list.querySelectorAll("[data-end]")) input.value = "";
    this.markEdited();
  }

  markEdited() {
    this.isEdited = true;
    this.#changed();
  }

  #name = (row) => row.querySelector("[name=name]").value.trim();

  #membersInUse(row, available = new Set(this.known()[this.key])) {
    const members = this.#members.get(row);
    const names = members[this.key];
    return Array.isArray(names) ? { [this.key]: names.filter((name) => available.has(name)) } : members;
  }

  #ends(row) {
    const inputs = [...row.querySelectorAll("[data-end]")];
    const ends = inputs.map((input) => [input.name, numberIn(input)]).filter(([, end]) => end !== undefined);
    if (ends.length > 1 && ends[0][0] === "target") throw new BadField(inputs[0], "give a target or a range, not both");
    return Object.fromEntries(ends);
  }

  #add(group) {
    const row = this.root.querySelector("template").content.firstElementChild.cloneNode(true);
    row.querySelector("[name=name]").value = group.name ?? "";
    for (const input of row.querySelectorAll("[data-end]")) showNumber(input, group[input.name]);
    this.#setMembers(row, group.specific ? { specific: true } : { [this.key]: group[this.key] });
    row.querySelector(".members").addEventListener("click", () => this.#choose(row));
    row.querySelector(".remove").addEventListener("click", () => {
      row.remove();
      this.root.querySelector(".add").focus();
      this.markEdited();
    });
    this.list.append(row);
    return row;
  }

  async #choose(row) {
    const known = this.known();
    const name = this.#name(row);
    const isOther = (group) => group.name && group.assets.length && group.name !== name;
    const others = this.key === "assets" ? known.groups.filter(isOther) : [];
    const chosen = await pick(name, this.#noun, known[this.key], this.#members.get(row)[this.key], others);
    if (!chosen) return;
    this.#setMembers(row, { [this.key]: chosen });
    this.markEdited();
  }

  get #noun() {
    return this.key.replace(/s$/, "");
  }

  #setMembers(row, members) {
    this.#members.set(row, members);
    const button = row.querySelector(".members");
    const names = this.#membersInUse(row)[this.key];
    button.disabled = !Array.isArray(names);
    if (button.disabled) button.textContent = names ?? "What the factors leave";
    else if (names.length)
      button.textContent = `${count(names.length, this.#noun)}: ${names.slice(0, NAMES_SHOWN).join(", ")}`;
    else button.textContent = members[this.key].length ? `No ${this.key} left` : `Choose ${this.key}…`;
  }

  #changed() {
    this.root.dispatchEvent(new Event("input", { bubbles: true }));
  }
}
