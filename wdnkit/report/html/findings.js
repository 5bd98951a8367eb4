"use strict";
(() => {
  if (!DATA.findings.length) return;
  const [SEVERITY, RULE, SCENARIO, ELEMENT, VALUE, SENTENCE, IS_NODE, AT] = [0, 1, 2, 3, 4, 5, 6, 7];
  const [PROBLEM, CHANGE, WAIVED] = [8, 9, 10];
  const RANKS = { error: 0, warning: 1, advice: 2 }, PAGE = 50;
  const filters = [["by-severity", SEVERITY], ["by-rule", RULE], ["by-scenario", SCENARIO],
    ["by-problem", PROBLEM], ["by-change", CHANGE]];
  const body = byId("findings").tBodies[0], headings = [...byId("findings").tHead.rows[0].cells];
  const collator = new Intl.Collator("en", { numeric: true });
  let most = PAGE, sorted = DATA.findings;

  function quantityOf(rule) {
    if (rule === "fire_flow" || rule === "max_pressure") return rule;
    const measure = ["velocity", "gradient"].find((word) => rule.includes(word));
    return measure ?? (/pressure|unserved|dead_end/.test(rule) ? "pressure" : "diameter");
  }

  function showOnMap(finding, row) {
    body.querySelector(".chosen")?.classList.remove("chosen");
    row.classList.add("chosen");
    networkMap.choose(finding[SCENARIO], quantityOf(finding[RULE]));
    networkMap.show(finding[IS_NODE], finding[AT]);
    byId("selected").textContent = `${finding[ELEMENT]}, ${finding[SCENARIO]}: ${finding[SENTENCE]}`;
    byId("map-section").scrollIntoView();
  }

  function list() {
    const text = byId("by-text").value.trim().toLowerCase();
    const chosen = filters.map(([id, column]) => [byId(id).value, column]).filter(([value]) => value);
    const matching = sorted.filter((finding) =>
      chosen.every(([value, column]) => finding[column] === value) &&
      (!text || `${finding[ELEMENT]} ${finding[SENTENCE]}`.toLowerCase().includes(text)));
    body.replaceChildren();
    for (const finding of matching.slice(0, most)) {
      const row = body.insertRow();
      for (const value of finding.slice(0, IS_NODE)) row.insertCell().textContent = value;
      row.cells[SEVERITY].className = finding[WAIVED] ? "not-run" : finding[SEVERITY];
      if (finding[CHANGE]) row.cells[SEVERITY].append(`, ${finding[CHANGE]}`);
      if (finding[WAIVED]) row.cells[SENTENCE].append(`. Waived: ${finding[WAIVED]}`);
      row.cells[VALUE].className = "n";
      row.cells[VALUE].textContent = finding[VALUE]?.toFixed(2) ?? "";
      row.tabIndex = 0;
      row.addEventListener("click", () => showOnMap(finding, row));
      row.addEventListener("keydown", (event) => event.key === "Enter" && showOnMap(finding, row));
    }
    const total = matching.length.toLocaleString("en-US");
    byId("finding-count").textContent = `Showing ${Math.min(most, matching.length)} of ${total}.`;
    byId("more").hidden = most >= matching.length;
  }

  function listOnly(choices) {
    for (const [id] of filters) byId(id).value = choices[id] ?? "";
    byId("by-text").value = "";
    list();
  }

  function sortBy(column) {
    const sign = headings[column].getAttribute("aria-sort") === "ascending" ? -1 : 1;
    headings.forEach((heading) => heading.removeAttribute("aria-sort"));
    headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
    const compare = { [SEVERITY]: (a, b) => RANKS[a] - RANKS[b], [VALUE]: (a, b) => a - b }[column] ?? collator.compare;
    sorted = [...DATA.findings].sort((a, b) => sign * compare(a[column], b[column]));
    list();
  }

  for (const [id, column] of filters) {
    const values = [...new Set(DATA.findings.map((finding) => finding[column]))].filter(Boolean);
    if (column === PROBLEM) values.sort(collator.compare);
    byId(id).parentElement.hidden = !values.length;
    fillSelect(byId(id), [["", "all"], ...values.map((value) => [value, value])]);
    byId(id).addEventListener("change", list);
  }
  headings.forEach((heading, column) => {
    heading.addEventListener("click", () => sortBy(column));
    heading.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(column));
  });
  for (const cell of document.querySelectorAll("#matrix td[data-rule]")) {
    cell.addEventListener("click", () => {
      const { rule, scenario } = cell.dataset;
      listOnly({ "by-rule": rule, "by-scenario": scenario });
      networkMap.choose(scenario, quantityOf(rule));
      byId("map-section").scrollIntoView();
    });
  }
  for (const button of document.querySelectorAll("#problems button")) {
    button.addEventListener("click", () => {
      listOnly({ "by-problem": button.dataset.problem });
      body.rows[0]?.click();
    });
  }
  byId("by-text").addEventListener("input", list);
  byId("more").addEventListener("click", () => {
    most *= 4;
    list();
  });
  list();
  // The map opens on the rule and scenario with the most findings of the worst severity.
  const tally = new Map();
  const solved = DATA.findings.filter((one) => one[SEVERITY] !== "advice" && one[SCENARIO] !== "model" && !one[WAIVED]);
  for (const finding of solved.filter((one) => one[SEVERITY] === solved[0][SEVERITY])) {
    const key = JSON.stringify([finding[SCENARIO], quantityOf(finding[RULE])]);
    tally.set(key, (tally.get(key) ?? 0) + 1);
  }
  const [busiest] = [...tally].sort((a, b) => b[1] - a[1]);
  if (busiest) networkMap.choose(...JSON.parse(busiest[0]));
})();
