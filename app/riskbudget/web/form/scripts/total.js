// The running total of the targets, and the button that brings it to 100%.
import { numberIn, showNumber } from "../../shared/scripts/fields.js";
import { count } from "../../shared/scripts/text.js";

const TOLERANCE = 0.001; // the service rescales a partition that is this close
const [output, button] = [document.getElementById("total"), document.getElementById("rescale")];

function targetsOf(budgets) {
  const { groups, rows } = budgets;
  const inputs = rows.map((row) => row.querySelector("[name=target]"));
  const all = inputs.map((input, k) => ({ input, share: numberIn(input), assets: groups[k].assets }));
  return all.filter(({ share, assets }) => share !== undefined && assets.length);
}

export function showTotal(budgets, size) {
  output.value = "";
  button.hidden = true;
  let targets;
  try {
    targets = targetsOf(budgets);
  } catch {
    return; // half typed
  }
  const members = targets.flatMap(({ assets }) => assets);
  if (!members.length) return;
  const total = targets.reduce((sum, { share }) => sum + share, 0);
  const [overlap, others] = [new Set(members).size < members.length, size - members.length];
  const isWhole = Math.abs(total - 1) <= TOLERANCE;
  button.hidden = overlap || isWhole || total <= 0 || (others > 0 && total < 1);
  button.onclick = () => {
    for (const { input, share } of targets) showNumber(input, share / total);
    budgets.markEdited();
  };
  let ending = isWhole ? "." : others ? ", which is more than all the risk." : ", but must make 100%.";
  if (overlap) ending = ". These groups overlap, so that need not be 100%.";
  else if (others && button.hidden)
    ending = `, which leaves ${isWhole ? "none" : "the rest"} for ${count(others, "other asset")}.`;
  output.value = `Targets add up to ${Number((100 * total).toFixed(2))}%${ending}`;
}
