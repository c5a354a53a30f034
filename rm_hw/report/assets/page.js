// Steps through the circuit's moments. Its data is what `rm_hw.report.moments.steps` returns.
"use strict";

const PLAY_INTERVAL_MS = 300;
const byId = (id) => document.getElementById(id);
const circuit = JSON.parse(byId("circuit").textContent);
const last = circuit.moments.length - 1;
const board = byId("board");
let current = 0;
let timer = null;

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

const couplerKey = (pair) => [...pair].sort((a, b) => a - b).join("-");
const colourOf = (kind) => circuit.kinds[kind][1];

function duration(nanos) {
  const [size, unit] = nanos < 1e3 ? [1, "ns"] : nanos < 1e6 ? [1e3, "µs"] : [1e6, "ms"];
  return `${Number((nanos / size).toFixed(3))} ${unit}`;
}

board.setAttribute("viewBox", circuit.box.join(" "));
const couplers = new Map(
  circuit.couplers.map((pair) => {
    const [[x1, y1], [x2, y2]] = pair.map((index) => circuit.qubits[index].at);
    return [couplerKey(pair), add(board, "line", { x1, y1, x2, y2 })];
  }),
);
const qubits = circuit.qubits.map(({ name, label, colour, at }) => {
  const group = add(board, "g", { class: label ? "data" : "", transform: `translate(${at})` });
  add(group, "circle", { r: label ? 0.33 : 0.2 }).style.stroke = colour;
  add(group, "title", {}, name);
  // Browsers round small font sizes up, so the text is scaled down instead.
  const scale = 0.02 * Math.min(1, 2.2 / label.length);
  if (label) add(group, "text", { "font-size": 16, transform: `scale(${scale})` }, label);
  return group;
});

byId("strip").setAttribute("viewBox", `0 0 ${Math.max(1, last)} 1`);
circuit.moments.forEach((operations, index) => {
  const fill = operations.length ? colourOf(operations[0][0]) : "white";
  add(byId("strip"), "rect", { x: index - 0.5, width: 1, height: 1, fill });
});
// Stages overlap, so a name can come up more than once. Its button leads to the first.
const stageButtons = new Map();
for (const [name, first] of circuit.stages) {
  if (stageButtons.has(name)) continue;
  stageButtons.set(name, add(byId("stages"), "button", { type: "button" }, name));
  stageButtons.get(name).addEventListener("click", () => jump(first));
}

function holdingAfter(moment) {
  const holding = new Set();
  for (const [kind, targets] of circuit.moments.slice(0, moment + 1).flat()) {
    const released = kind === "reset" || kind === "measure";
    for (const target of targets) holding[released ? "delete" : "add"](target);
  }
  return holding;
}

function paint(operations) {
  const kindOn = new Map(operations.flatMap(([kind, targets]) => targets.map((q) => [q, kind])));
  const pairs = new Set(operations.map(([, targets]) => couplerKey(targets)));
  const holding = holdingAfter(current);
  couplers.forEach((line, key) => {
    if (line.classList.toggle("active", pairs.has(key))) qubits[0].before(line);
  });
  qubits.forEach((group, index) => {
    const kind = kindOn.get(index);
    group.classList.toggle("active", Boolean(kind));
    group.classList.toggle("holding", holding.has(index));
    group.dataset.kind = kind ?? "";
    group.firstChild.style.fill = kind ? colourOf(kind) : "";
  });
}

function describe(operations) {
  const stage = circuit.stages.findLast(([, first]) => first <= current)?.[0];
  const kinds = new Set(operations.map(([kind]) => circuit.kinds[kind][0]));
  const facts = [`stage ${stage ?? "none"}`, `${operations.length} at once`];
  if (circuit.times) {
    const [start, end] = circuit.times.slice(current, current + 2);
    facts.push(`${duration(end - start)}, from ${duration(start)}`);
  }
  byId("moment-title").textContent = `Moment ${current}: ${[...kinds].join(", ") || "idle"}`;
  byId("moment-facts").textContent = facts.join(" · ");
  stageButtons.forEach((button, name) => button.setAttribute("aria-current", name === stage));
  byId("operations").replaceChildren();
  for (const [kind, targets, detail] of operations) {
    const names = targets.map((index) => circuit.qubits[index].name).join(" and ");
    const item = add(byId("operations"), "li", {}, detail ? `${names}: ${detail}` : names);
    item.style.borderColor = colourOf(kind);
  }
}

function show(moment) {
  current = Math.max(0, Math.min(last, moment));
  byId("slider").value = current;
  byId("previous").disabled = current === 0;
  byId("next").disabled = current === last;
  paint(circuit.moments[current]);
  describe(circuit.moments[current]);
  if (current === last) pause();
}

function pause() {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = "Play";
}

function jump(moment) {
  pause();
  show(moment);
}

byId("slider").max = last;
byId("slider").addEventListener("input", (event) => jump(Number(event.target.value)));
byId("previous").addEventListener("click", () => jump(current - 1));
byId("next").addEventListener("click", () => jump(current + 1));
byId("play").addEventListener("click", () => {
  if (timer !== null) return pause();
  if (current === last) show(0);
  timer = setInterval(() => show(current + 1), PLAY_INTERVAL_MS);
  byId("play").textContent = "Pause";
});
byId("stepper").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step || event.altKey || event.metaKey) return;
  event.preventDefault();
  byId("slider").focus({ preventScroll: true });
  jump(current + step);
});
show(0);
