// The interactive Gantt chart. Its data, and the markup around it, come from 25_page.ipynb.

const $ = (id) => document.getElementById(id);
const data = JSON.parse($("data").textContent);
const { machines, wide, placed, clock, zone, limits } = data;

function unpack(text) {
  const raw = atob(text),
    bytes = new Uint8Array(raw.length);
  for (let i = 0; i < raw.length; i++) bytes[i] = raw.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream);
}

// `exact` is for text. `col` is for drawing, with times counted from the start of the chart.
const first = BigInt(data.range[0]),
  whole = Number(BigInt(data.range[1]) - first);
const TIMES = ["release", "deadline", "start", "end", "opens", "closes", "changes"];
const exact = {},
  col = {};
for (const [name, text] of Object.entries(data.columns)) {
  const values = new BigInt64Array(await unpack(text).arrayBuffer());
  const base = TIMES.includes(name) ? first : 0n;
  const near = new Float64Array(values.length);
  exact[name] = values;
  col[name] = near;
  for (let i = 0; i < values.length; i++) {
    if (i) values[i] += values[i - 1];
    near[i] = Number(values[i] - base);
  }
}
const names = (await unpack(data.names).text()).split("\n");
const labels = (await unpack(data.labels).text()).split("\n").map((text, j) => text || names[j]);
const jobCount = col.release.length;
const machineRows = col.machine.reduce(
  (most, machine, k) => Math.max(most, machine + col.height[k]),
  Math.min(machines, 8),
);

const unit = 10n ** BigInt(clock.places),
  origin = BigInt(clock.origin) * unit;
const floorDiv = (a, b) => a / b - (a % b < 0n ? 1n : 0n);

function decimal(ticks) {
  if (ticks < 0n) return `-${decimal(-ticks)}`;
  const fraction = String(ticks % unit)
    .padStart(clock.places, "0")
    .replace(/0+$/, "");
  return ticks / unit + (fraction && `.${fraction}`);
}

// As `spans` in edsched.model.clock: 1h45m, 0.8s.
function duration(ticks) {
  if (ticks < 0n) return `-${duration(-ticks)}`;
  const minutes = ticks / (60n * unit);
  const terms = [`${minutes / 60n}h`, `${minutes % 60n}m`, `${decimal(ticks % (60n * unit))}s`];
  return terms.filter((term) => !/^0[hms]/.test(term)).join("") || "0s";
}

function zoneRules() {
  try {
    return new Intl.DateTimeFormat("en", { timeZone: zone.name, timeZoneName: "longOffset" });
  } catch {
    return null;
  } // a zone that the browser does not know keeps one offset
}
const rules = zone && zoneRules();

function offsetAt(ticks) {
  if (!rules) return BigInt(zone ? zone.offset : 0) * unit;
  const found = rules.format(Number(ticks / unit) * 1000).match(/([+-])(\d\d):(\d\d)/);
  return found ? BigInt((found[1] + 1) * (found[2] * 3600 + found[3] * 60)) * unit : 0n;
}

function datetime(ticks) {
  const local = ticks + offsetAt(ticks),
    seconds = floorDiv(local, unit);
  const text = new Date(Number(seconds) * 1000).toISOString().slice(0, 19).replace("T", " ");
  return text + decimal(local - seconds * unit).slice(1);
}

const inSeconds = clock.kind === "datetime" || clock.kind === "duration";
const spanText = inSeconds ? duration : decimal;
const timeText = (ticks) => (clock.kind === "datetime" ? datetime : spanText)(origin + ticks);
const textAt = (t) => timeText(first + BigInt(Math.round(t)));

function roundStep(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(least, 1)));
  return [1, 2, 5, 10].find((k) => k * power >= least) * power;
}

function timeStep(least) {
  const second = Number(unit),
    day = 86400 * second;
  if (!inSeconds || least <= 10 * second) return roundStep(least);
  const steps = [15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200];
  return steps.find((s) => s * second >= least) * second || roundStep(least / day) * day;
}

function markText(ticks, step) {
  const text = timeText(ticks);
  if (clock.kind === "duration") return text;
  if (clock.kind !== "datetime") {
    const varying = String(step).length + 3;
    return text.length > Math.max(10, varying + 3) ? `…${text.slice(-varying)}` : text;
  }
  if (step >= 86400n * unit || text.endsWith(" 00:00:00")) return text.slice(0, 10);
  return step >= 60n * unit ? text.slice(11, 16) : text.slice(step < unit ? 14 : 11);
}

function* timeMarks(low, high, count) {
  const step = BigInt(timeStep((high - low) / count)),
    from = first + BigInt(Math.ceil(low));
  const shift = origin + (clock.kind === "datetime" ? offsetAt(origin + from) : 0n);
  let ticks = -floorDiv(-(from + shift), step) * step - shift;
  for (; Number(ticks - first) <= high; ticks += step)
    yield [Number(ticks - first), markText(ticks, step)];
}

const svg = $("chart"),
  TOP = 8,
  RIGHT = 12,
  BOTTOM = 28,
  LETTER = 8.3,
  STRIP = 44;
const count = (n, noun) => `${n.toLocaleString("en")} ${noun}${n === 1 ? "" : "s"}`;
const shades = (job) => data.shades[col.position[job] % data.shades.length];
let low = 0,
  high = whole,
  by = data.by,
  found = -1,
  top = TOP,
  left = 0,
  width = 1,
  height = 1;
const x = (t) => left + ((Math.min(Math.max(t, low), high) - low) / (high - low)) * width;

function add(tag, attributes, text, tip) {
  const node = svg.appendChild(document.createElementNS(svg.namespaceURI, tag));
  for (const name in attributes) node.setAttribute(name, attributes[name]);
  if (text) node.textContent = text;
  node.tip = tip;
  return node;
}

function bar(from, to, y, size, look, tip) {
  const place = {
    x: x(from),
    width: Math.max(x(to) - x(from), 0.5),
    y: y - size / 2,
    height: size,
  };
  add("rect", { ...place, ...look }, "", tip);
}

const rule = (y, look) => add("line", { x1: left, x2: left + width, y1: y, y2: y, class: look });
const rowLabel = (y, text) => add("text", { x: left - 8, y, class: "row" }, text);

function jobTip(job) {
  return [
    `Job ${names[job]}${machines ? (col.late[job] ? ": late" : ": on time") : ""}`,
    `release ${timeText(exact.release[job])}`,
    col.endless[job] ? "no deadline" : `deadline ${timeText(exact.deadline[job])}`,
    `length ${spanText(exact.length[job])}`,
    ...(wide ? [`takes ${count(col.width[job], "machine")}`] : []),
  ];
}

function drawPiece(k, y, size, label) {
  const job = col.job[k],
    [fill, pale, dark] = shades(job),
    from = col.start[k],
    to = col.end[k];
  const look = col.late[job]
    ? { fill: pale, class: "piece late" }
    : { fill, stroke: dark, class: "piece" };
  bar(
    from,
    to,
    y,
    size,
    { ...look, "stroke-width": Math.min(1, (x(to) - x(from)) / 6, size / 6) },
    () => [
      ...jobTip(job),
      wide ? "runs" : `runs on machine ${col.machine[k] + 1}`,
      `from ${timeText(exact.start[k])}`,
      `to ${timeText(exact.end[k])}`,
    ],
  );
  if (job === found) bar(from, to, y, size, { class: "found" });
  if (size >= 12 && x(to) - x(from) > label.length * LETTER + 4)
    add("text", { x: (x(from) + x(to)) / 2, y, class: "middle" }, label);
}

// One cross for late jobs whose deadlines would overlap, with their number beneath it.
function drawCrosses(jobs, y) {
  const due = jobs.filter((j) => col.late[j] && col.deadline[j] >= low && col.deadline[j] <= high);
  const groups = [];
  for (const job of due.sort((a, b) => col.deadline[a] - col.deadline[b])) {
    const last = groups.at(-1),
      room = last && LETTER * (String(last.jobs.length).length + 1);
    if (last && x(col.deadline[job]) - last.at < room) last.jobs.push(job);
    else groups.push({ at: x(col.deadline[job]), jobs: [job] });
  }
  for (const { at, jobs: some } of groups) {
    const more = some.length > 12 ? [`and ${some.length - 12} more`] : [];
    const listed = () => [
      count(some.length, "late job"),
      ...some.slice(0, 12).map((j) => names[j]),
      ...more,
    ];
    add(
      "path",
      { d: `M${at - 4} ${y - 4}l8 8m0-8l-8 8`, class: "cross" },
      "",
      some.length > 1 ? listed : () => jobTip(some[0]),
    );
    if (some.length > 1) add("text", { x: at, y: y + 13, class: "tally" }, String(some.length));
    if (some.includes(found)) add("circle", { cx: at, cy: y, r: 10, class: "found" });
  }
}

// The stretches of the capacity that lie in range: start, end and number of machines.
function allowed() {
  const ends = (k) => (k + 1 < col.changes.length ? col.changes[k + 1] : Infinity);
  return Array.from(col.changes, (from, k) => [from, ends(k), col.allowed[k]]).filter(
    ([from, to]) => from < high && to > low,
  );
}

function drawCapacity(y) {
  const steps = allowed()
    .map(([from, to, n]) => `L${x(from)} ${y(n)}H${x(to)}`)
    .join("");
  add("path", { d: `M${steps.slice(1)}`, class: "capacity" });
}

function drawCapacityStrip() {
  const floor = TOP + STRIP - 10,
    y = (n) => floor - (n / machines) * (STRIP - 14);
  rowLabel(floor - 12, "limit");
  for (const [from, to, n] of allowed().length > limits.mostBars ? [] : allowed()) {
    bar(from, to, (y(n) + floor) / 2, floor - y(n), { class: "allowed" }, () => [
      `At most ${count(n, "job")} at once`,
    ]);
    if (x(to) - x(from) > (String(n).length + 1) * LETTER)
      add(
        "text",
        { x: (x(from) + x(to)) / 2, y: y(n) + (2 * n > machines ? 9 : -9), class: "middle note" },
        String(n),
      );
  }
  drawCapacity(y);
}

function drawOverload(y, size, look) {
  col.opens.forEach((from, k) => {
    if (from < high && col.closes[k] > low)
      bar(from, col.closes[k], y, size, { class: look }, () => [
        "Overloaded",
        `from ${timeText(exact.opens[k])}`,
        `to ${timeText(exact.closes[k])}`,
      ]);
  });
}

function drawByJob(jobs, pieces) {
  if (jobs.length > 30) jobs.sort((a, b) => col.release[a] - col.release[b]);
  const row = Math.min((TOP + height - top) / jobs.length, 40),
    every = Math.ceil(14 / row),
    ys = new Map();
  jobs.forEach((job, k) => {
    const y = top + (k + 0.5) * row,
      [fill, pale, dark] = shades(job),
      tip = () => jobTip(job);
    const from = col.release[job],
      due = col.endless[job] ? Infinity : col.deadline[job],
      done = from + col.length[job];
    ys.set(job, y);
    if (k % every === 0) rowLabel(y, labels[job]);
    if (from < high && due > low) bar(from, due, y, 0.84 * row, { fill: pale }, tip);
    if (due >= low && due <= high) bar(due, due, y, 0.84 * row, { stroke: dark }, tip);
    if (job === found) bar(from, due, y, 0.9 * row, { class: "found" });
    if (!machines && done > low) bar(from, done, y, 0.22 * row, { fill, stroke: dark }, tip);
  });
  const where = (k) => (wide ? `×${col.width[col.job[k]]}` : `M${col.machine[k] + 1}`);
  for (const k of pieces) drawPiece(k, ys.get(col.job[k]), 0.6 * row, machines > 1 ? where(k) : "");
  for (const job of jobs) drawCrosses([job], ys.get(job));
}

function drawByMachine(jobs, pieces) {
  const row = Math.min((TOP + height - top - 40) / machineRows, 100),
    lateRow = top + machineRows * row + 16;
  if (wide)
    for (let k = 0; k <= machineRows; k += roundStep(30 / row)) rowLabel(top + k * row, String(k));
  else
    for (let k = 0; k < machineRows; k += Math.ceil(15 / row))
      rowLabel(top + (k + 0.5) * row, `M${k + 1}`);
  for (const k of pieces) {
    const middle = top + (col.machine[k] + col.height[k] / 2) * row;
    drawPiece(k, middle, (wide ? col.height[k] : 0.72) * row, labels[col.job[k]]);
  }
  rowLabel(lateRow, "late");
  drawCrosses(jobs, lateRow);
}

// The mean total height of some intervals in each slice, as `level` in edsched.show.chart.
function level(items, slices, from, to, height) {
  const change = new Float64Array(slices + 2);
  const step = (t, by) => {
    const at = Math.min(Math.max((t - low) / (high - low), 0), 1) * slices,
      k = Math.floor(at);
    change[k] += by * (1 - at + k);
    change[k + 1] += by * (at - k);
  };
  for (const i of items) {
    const h = height(i);
    step(from(i), h);
    step(to(i), -h);
  }
  for (let k = 1; k < slices; k++) change[k] += change[k - 1];
  return change.slice(0, slices).map((sum) => Math.max(sum, 0));
}

function overview(jobs, pieces, slices) {
  const room = (j) =>
    Math.max(col.endless[j] ? 0 : col.deadline[j] - col.release[j], col.length[j], 1);
  const work = (height) =>
    level(
      pieces,
      slices,
      (k) => col.start[k],
      (k) => col.end[k],
      height,
    );
  const late = new Float64Array(slices);
  for (const j of jobs)
    if (col.late[j] && col.release[j] >= low)
      late[Math.min(Math.floor(((col.release[j] - low) / (high - low)) * slices), slices - 1)]++;
  return {
    late,
    busy: work((k) => col.height[k]),
    useful: work((k) => col.height[k] * (1 - col.late[col.job[k]])),
    demand: level(
      jobs,
      slices,
      (j) => col.release[j],
      (j) => col.release[j] + room(j),
      (j) => (col.width[j] * col.length[j]) / room(j),
    ),
    overload: level(
      col.opens.keys(),
      slices,
      (k) => col.opens[k],
      (k) => col.closes[k],
      () => 1,
    ),
  };
}

function drawPanel(title, floor, size, top, layers) {
  const y = (value) => floor - (value / top) * size;
  for (let value = 0; value <= top; value += roundStep((top * 45) / size)) {
    rule(y(value), "grid");
    rowLabel(y(value), value.toLocaleString("en"));
  }
  for (const [look, values] of layers) {
    const steps = Array.from(
      values,
      (v, k) => `V${y(v)}H${left + ((k + 1) * width) / values.length}`,
    );
    add("path", { d: `M${left} ${floor}${steps.join("")}V${floor}z`, class: look });
  }
  add("text", { x: left + 4, y: floor - size - 10, class: "note" }, title);
  return y;
}

function drawLoad(jobs, pieces) {
  const slices = Math.ceil(width / 4),
    edge = (k) => low + (k * (high - low)) / slices;
  const { demand, busy, useful, overload, late } = overview(jobs, pieces, slices);
  const peak = Math.max(...demand, ...busy, 1);
  const top = 1.05 * (machines <= 4 * peak ? Math.max(peak, machines) : peak);
  const floor = TOP + (machines ? 0.62 : 0.92) * height;
  const y = drawPanel("load, in machines", floor, floor - TOP - 18, top, [
    ["demand", demand],
    ["wasted", busy],
    ["useful", useful],
  ]);
  if (col.changes.length) drawCapacity((n) => y(Math.min(n, top)));
  else if (machines && machines <= top) rule(y(machines), "capacity");
  if (machines)
    drawPanel("late jobs, by release", TOP + height, 0.22 * height, Math.max(...late, 1), [
      ["missed", late],
    ]);
  overload.forEach((share, k) => {
    bar(edge(k), edge(k + 1), floor + 16, 16, { class: "overload", opacity: share });
    bar(edge(k), edge(k + 1), TOP + height / 2, height, { class: "slice" }, () => [
      `From ${textAt(edge(k))}`,
      `to ${textAt(edge(k + 1))}`,
      `demand ${demand[k].toFixed(2)} machines`,
      ...(machines ? [`at work ${busy[k].toFixed(2)}`, count(late[k], "late job")] : []),
    ]);
  });
}

function inRange() {
  const jobs = [],
    pieces = [],
    runs = new Uint8Array(jobCount);
  for (let k = 0; k < col.job.length; k++)
    if (col.start[k] < high && col.end[k] > low) {
      pieces.push(k);
      runs[col.job[k]] = 1;
    }
  for (let j = 0; j < jobCount; j++)
    if (runs[j] || (col.release[j] <= high && Math.max(col.release[j], col.deadline[j]) >= low))
      jobs.push(j);
  return [jobs, pieces];
}

// As `view_for` in edsched.show.chart.
function viewFor(jobs, pieces) {
  const suits = placed && jobs.length > limits.fewJobs ? "machine" : "job";
  const view = machines ? by || suits : "job";
  const bars = Math.max(pieces.length, view === "job" ? jobs.length : 0);
  return by === "load" || bars > (by ? limits.mostBars : limits.fewPieces) ? "load" : view;
}

// What would show single jobs, where the overview stands in for them.
function advice(jobs, pieces) {
  const middle = (low + high) / 2,
    byJob = !machines || !placed || by === "job";
  const crowd = byJob
    ? jobs.filter((j) => col.release[j] <= middle && col.deadline[j] >= middle)
    : pieces.filter((k) => col.start[k] <= middle && col.end[k] > middle);
  if (crowd.length <= (by ? limits.mostBars : limits.fewPieces))
    return " Zoom in to see single jobs.";
  return by
    ? " Too many overlap to draw singly: find a job by its name."
    : ` Many overlap: choose "By ${byJob ? "job" : "machine"}", or find a job by its name.`;
}

function draw() {
  const [jobs, pieces] = inRange(),
    view = viewFor(jobs, pieces);
  const longest =
    view === "job"
      ? Math.max(0, ...jobs.map((j) => labels[j].length))
      : (wide ? machines : machineRows).toLocaleString("en").length;
  left = Math.max(46, 14 + LETTER * Math.min(longest, 14));
  width = Math.max(svg.clientWidth - left - RIGHT, 40);
  top = TOP + (view !== "load" && col.changes.length ? STRIP : 0);
  height = Math.min(440, Math.max(jobCount * 40, view === "load" ? 300 : 120));
  if (view === "job") height = Math.max(height, Math.min(jobs.length * 14, 1400));
  height += top - TOP;
  svg.style.height = `${TOP + height + BOTTOM}px`;
  svg.replaceChildren();
  if (view !== "load") drawOverload(TOP + height / 2, height, "overload faint");
  for (const [t, text] of timeMarks(low, high, Math.max(4, width / 90))) {
    const margin = (text.length * LETTER) / 2 - RIGHT;
    add("line", { x1: x(t), x2: x(t), y1: TOP, y2: TOP + height + 4, class: "grid" });
    add(
      "text",
      { x: Math.min(x(t), left + width - margin), y: TOP + height + 16, class: "middle note" },
      text,
    );
  }
  ({ job: drawByJob, machine: drawByMachine, load: drawLoad })[view](jobs, pieces);
  if (top > TOP) drawCapacityStrip();
  rule(TOP + height, "axis");
  document.body.dataset.view = view;
  const late = jobs.reduce((sum, j) => sum + col.late[j], 0);
  $("range").textContent =
    `${textAt(low)} to ${textAt(high)}${zone ? ` (${zone.name})` : ""}: ` +
    count(jobs.length, "job") +
    (machines ? `, ${late.toLocaleString("en")} late.` : ".") +
    (view === "load" && by !== "load" ? advice(jobs, pieces) : "");
}

let pending = 0;
function redraw() {
  cancelAnimationFrame(pending);
  pending = requestAnimationFrame(draw);
}

// Scale the range about a share of its width, then move it by a share of its width.
function move(scale, about = 0.5, shift = 0) {
  const span = Math.min(Math.max((high - low) * scale, 1, whole / 2 ** 44), whole);
  low = Math.min(Math.max(low + about * (high - low - span) + shift * span, 0), whole - span);
  high = low + span;
  $("tip").hidden = true;
  redraw();
}

function showTip(event) {
  const tip = $("tip"),
    lines = event.target.tip?.();
  tip.hidden = !lines;
  if (!lines) return;
  tip.textContent = lines.join("\n");
  const furthest = innerWidth - tip.offsetWidth - 8;
  tip.style.left = `${Math.max(0, Math.min(event.clientX + 14, furthest))}px`;
  tip.style.top = `${Math.min(event.clientY + 16, innerHeight - tip.offsetHeight - 8)}px`;
}

const share = (clientX) => (clientX - svg.getBoundingClientRect().left - left) / width;
const fingers = new Map();
svg.onpointerdown = (event) => {
  showTip(event);
  fingers.set(event.pointerId, event.clientX);
  svg.setPointerCapture(event.pointerId);
};
svg.onpointerup = svg.onpointercancel = (event) => fingers.delete(event.pointerId);
svg.onmouseleave = () => {
  $("tip").hidden = true;
};
svg.onpointermove = (event) => {
  const was = fingers.get(event.pointerId),
    now = event.clientX;
  if (was === undefined) return showTip(event);
  const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
  fingers.set(event.pointerId, now);
  if (other !== undefined)
    move((Math.abs(was - other) + 20) / (Math.abs(now - other) + 20), share(other));
  else if (was !== now) move(1, 0, (was - now) / width);
};
svg.onwheel = (event) => {
  event.preventDefault();
  const scale = Math.exp(event.deltaY / (event.deltaMode ? 12 : 300));
  move(scale, share(event.clientX), event.deltaX / width);
};
svg.ondblclick = (event) => move(0.25, share(event.clientX));

const KEYS = {
  "+": [0.5],
  "=": [0.5],
  "-": [2],
  0: [Infinity],
  ArrowLeft: [1, 0, -0.2],
  ArrowRight: [1, 0, 0.2],
};
svg.onkeydown = (event) => {
  if (event.key in KEYS) move(...KEYS[event.key]);
};

const MOST_LISTED = 200;

// The late jobs, or else those whose names hold what is typed. An exact name comes first.
function list() {
  const typed = $("find").value.trim().toLowerCase(),
    matches = [];
  for (let j = 0; j < jobCount; j++) {
    const name = typed && names[j].toLowerCase();
    if (typed && name === typed) matches.unshift(j);
    else if (typed ? name.includes(typed) : col.late[j]) matches.push(j);
  }
  const first = matches.length > MOST_LISTED ? `, of which the first ${MOST_LISTED}` : "";
  $("listed").textContent = typed
    ? `${count(matches.length, "job")} found${first}`
    : machines
      ? count(matches.length, "late job") + first
      : "";
  $(typed ? "found" : "tip").before($("results")); // beside the field, or else under the chart
  $("list").replaceChildren(
    ...matches.slice(0, MOST_LISTED).map((job) => {
      const button = document.createElement("button");
      button.textContent = names[job] + (typed && col.late[job] ? " (late)" : "");
      button.onclick = () => goTo(job);
      return button;
    }),
  );
}

// Zoom to a job's window, mark it, and say what there is to know of it.
function goTo(job) {
  const from = col.release[job],
    to = Math.max(col.deadline[job], from + col.length[job]);
  const span = Math.min(Math.max(1.4 * (to - from), 1), whole);
  low = Math.min(Math.max((from + Math.min(to, whole) - span) / 2, 0), whole - span);
  high = low + span;
  found = job;
  $("found").textContent = `${jobTip(job).join(", ")}.`;
  draw();
  (svg.querySelector(".found") ?? svg).scrollIntoView({ block: "nearest" });
}

$("find").oninput = list;
$("find").onkeydown = (event) => {
  if (event.key === "Enter") $("list").firstChild?.click();
};
list();

for (const button of document.querySelectorAll("button[value]"))
  button.onclick = () => move(...KEYS[button.value]);
$("by").value = by;
$("by").onchange = () => {
  by = $("by").value;
  redraw();
};
for (const node of document.querySelectorAll(".scheduled")) if (!machines) node.remove();
if (!placed) document.querySelector("[value=machine]").remove();
if (!col.opens.length) $("overloaded").remove();
window.onresize = redraw;
draw();
