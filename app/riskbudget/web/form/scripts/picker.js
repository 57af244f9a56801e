// The dialog in which a group's assets or factors are chosen.
import { element } from "../../shared/scripts/text.js";

const dialog = document.getElementById("picker");
const [title, filter, copy, list, tally] = ["h2", "[type=search]", "select", ".choices", "output"].map((part) =>
  dialog.querySelector(part),
);
const boxes = () => [...list.querySelectorAll("input")];
const chosen = () =>
  boxes()
    .filter((box) => box.checked)
    .map((box) => box.value);
const retally = () => (tally.value = `${chosen().length.toLocaleString("en")} chosen`);

function tickShown(checked) {
  for (const box of boxes()) if (!box.parentElement.hidden) box.checked = checked;
  retally();
}

filter.addEventListener("input", () => {
  const wanted = filter.value.trim().toLowerCase();
  for (const box of boxes()) box.parentElement.hidden = !box.value.toLowerCase().includes(wanted);
});
filter.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
list.addEventListener("change", retally);
dialog.querySelector("[name=all]").addEventListener("click", () => tickShown(true));
dialog.querySelector("[name=none]").addEventListener("click", () => tickShown(false));
dialog.querySelector("[name=cancel]").addEventListener("click", () => dialog.close());

// Resolves to the chosen members, or to null if the dialog is dismissed.
export function pick(name, noun, choices, members, groups) {
  const isMember = new Set(members);
  const box = (value) => element("input", { type: "checkbox", value, checked: isMember.has(value) });
  title.textContent = `The ${noun}s in ${name || "this group"}`;
  list.replaceChildren(...choices.map((choice) => element("label", {}, box(choice), choice)));
  copy.replaceChildren(new Option("Add a whole group…"), ...groups.map((group) => new Option(group.name)));
  copy.hidden = !groups.length;
  copy.onchange = () => {
    const added = new Set(groups[copy.selectedIndex - 1].assets);
    for (const each of boxes()) each.checked ||= added.has(each.value);
    copy.selectedIndex = 0;
    retally();
  };
  filter.value = dialog.returnValue = "";
  retally();
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "keep" ? chosen() : null)));
}
