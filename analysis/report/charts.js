// Draws the report's three charts. Times are minutes since 1970; see `_data` in page.py.
"use strict";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const intervalAt = new Map(data.intervals.map((each) => [each.target, each]));

const INTERVAL = 5, HOUR = 60, DAY = 1440, PAGE_ROWS = 25, LABEL_CHARS = 24;
const INK = "#17233a", FAINT = "#5f6b80", GRID = "#e9ecf2", BLUE = "#2f6fde", RED = "#d1495b";
const KINDS = {
  combined_cycle: BLUE, steam: "#7a5c48", combustion_turbine: "#f08a24", diesel: RED,
  nuclear: "#8a5cd0", hydro: "#18a5c4", pumped_storage: "#0d6b80", storage: "#d95fb0",
  wind: "#3aa76d", solar: "#e3bb1c", economic_load_response: "#8f9c2b",
  emergency_load_response: "#8c1c2c", other: "#8b95a7",
};
const STATES = {
  soaking: { name: "Soak", color: "#f0a93b", width: 0.68 },
  min_run: { name: "Minimum run", color: "#8db4f5", width: 0.68 },
  capped: { name: "Offer capped", color: RED, width: 0.26 },
};

// Plotly reads labels as a kind of HTML, so every name goes through this.
const asText = (name) => name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const shortened = (name) => {
  const letters = [...name], half = LABEL_CHARS / 2;
  if (letters.length <= LABEL_CHARS) return name;
  return [...letters.slice(0, half), "…", ...letters.slice(1 - half)].join("");
};
const money = new Intl.NumberFormat("en-US", { style: "currency", currency: "USD" }).format;
const amount = new Intl.NumberFormat("en-US", { maximumFractionDigits: 1 }).format;
const priced = (price) => (price === null ? "no price" : money(price));
const eastern = (parts) => {
  const format = new Intl.DateTimeFormat("en-US", { timeZone: data.zone, hourCycle: "h23", ...parts });
  return (minutes) => format.format(minutes * 60000);
};
const CLOCK = { hour: "2-digit", minute: "2-digit" }, DATE = { month: "short", day: "numeric" };
const clock = eastern(CLOCK), date = eastern(DATE);
const moment = eastern({ ...DATE, ...CLOCK, timeZoneName: "short" });

const CONFIG = {
  responsive: true, displaylogo: false, typesetMath: false, showTips: false,
  modeBarButtons: [["toImage", "resetScale2d"]], doubleClick: "reset",
};
const axis = (more) => ({ gridcolor: GRID, zerolinecolor: "#c9d0dc", automargin: true, ticklabelstandoff: 5, ...more });
const layout = (more) => ({
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: FAINT },
  margin: { l: 56, r: 20, t: 30, b: 36 },
  hoverlabel: { bgcolor: "#fff", bordercolor: "#c9d0dc", font: { color: INK }, align: "left" },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  showlegend: true,
  ...more,
});
const upright = (x, color) => ({
  type: "line", x0: x, x1: x, yref: "paper", y0: 0, y1: 1, line: { color, width: 1, dash: "dot" },
});

function sayEmpty(id, sentence) {
  Object.assign(byId(id), { className: "empty", textContent: sentence });
}

// Plotly has no time zones, so the axis is a number line with ticks on the Eastern wall clock.
function ticks(id, [from, to]) {
  const most = Math.max(3, byId(id).clientWidth / 90);
  const step = [5, 15, 30, 60, 120, 180, 360, 720].find((each) => (to - from) / each <= most) ?? DAY;
  const stride = Math.min(step, HOUR), found = [];
  for (let at = Math.ceil(from / stride) * stride; at <= to; at += stride) {
    const [hours, minutes] = clock(at).split(":").map(Number);
    if ((hours * HOUR + minutes) % step === 0) found.push(at);
  }
  const every = step === DAY ? Math.ceil(found.length / most) : 1;
  const tickvals = found.filter((_, at) => at % every === 0);
  const ticktext = tickvals.map((at) => (clock(at) === "00:00" ? `<b>${date(at)}</b>` : clock(at)));
  return { tickvals, ticktext };
}

const wholeSpan = () => [data.intervals[0].target - INTERVAL, data.intervals.at(-1).target];
const timeAxis = (id) => axis({ range: wholeSpan(), zeroline: false, ...ticks(id, wholeSpan()) });

function keepTicks(id) {
  byId(id).on("plotly_relayout", (change) => {
    if (!Object.keys(change).some((key) => /^xaxis\.(auto)?range|^autosize/.test(key))) return;
    const { tickvals, ticktext } = ticks(id, byId(id).layout.xaxis.range);
    Plotly.relayout(id, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
}

// Each [start, end, price] as a flat step. The line breaks where a period is missing.
function steps(periods) {
  const x = [], y = [];
  for (const [start, end, price] of periods) {
    if (x.length && x.at(-1) !== start) { x.push(start); y.push(null); }
    x.push(start, end);
    y.push(price, price);
  }
  return { x, y, mode: "lines", hoverinfo: "skip" };
}

function intervalText(each, published) {
  const lines = [`<b>${priced(each.price)}</b> at ${moment(each.target)}`];
  if (each.marginal) {
    const [resource, schedule] = each.marginal.map(asText);
    lines.push(`${resource}, schedule ${schedule}, at ${money(each.offer)}`);
  }
  if (published.has(each.target)) lines.push(`Published: ${money(published.get(each.target))}`);
  if (each.shortage) lines.push("Reserve shortage");
  if (each.stale) lines.push("Stale: priced from an earlier case");
  return lines.join("<br>");
}

// A ribbon under the price, coloured by the marginal resource's kind.
function ribbon() {
  const runs = [];
  for (const { kind, target } of data.intervals) {
    const last = runs.at(-1);
    if (last?.kind === kind && last.end === target - INTERVAL) last.end = target;
    else if (kind) runs.push({ kind, start: target - INTERVAL, end: target });
  }
  return [...new Set(runs.map((each) => each.kind))].sort().map((kind) => {
    const own = runs.filter((each) => each.kind === kind);
    return {
      type: "bar", orientation: "h", yaxis: "y2", width: 1, hoverinfo: "skip",
      name: kind.replaceAll("_", " "), marker: { color: KINDS[kind] ?? KINDS.other, line: { width: 0 } },
      base: own.map((each) => each.start), x: own.map((each) => each.end - each.start), y: own.map(() => 0),
    };
  });
}

async function drawPrice() {
  const published = new Map();
  for (const [start, end, price] of data.published) {
    for (let at = end; at > start; at -= INTERVAL) published.set(at, price);
  }
  const traces = [
    {
      ...steps(data.intervals.map((each) => [each.target - INTERVAL, each.target, each.price])),
      name: "Energy price", line: { color: INK, width: 1.6 },
    },
    {
      mode: "markers", marker: { color: INK, opacity: 0 }, showlegend: false, hoverinfo: "text",
      x: data.intervals.map((each) => each.target - INTERVAL / 2),
      y: data.intervals.map((each) => each.price),
      text: data.intervals.map((each) => intervalText(each, published)),
    },
  ];
  if (published.size) {
    traces.push({ ...steps(data.published), name: "Published by PJM", line: { color: "#12a38a", width: 2 } });
  }
  await Plotly.newPlot("price", [...traces, ...ribbon()], layout({
    height: 340, hovermode: "x", barmode: "overlay",
    xaxis: { ...timeAxis("price"), anchor: "y2" },
    yaxis: axis({ domain: [0.11, 1], tickformat: "$,~f" }),
    yaxis2: axis({ domain: [0, 0.07], range: [-0.5, 0.5], fixedrange: true, tickvals: [0], ticktext: ["Marginal"], zeroline: false }),
  }), CONFIG);
  keepTicks("price");
  byId("price").on("plotly_click", ({ points }) => {
    const away = (stack) => Math.abs(stack.target - INTERVAL / 2 - points[0].x);
    drawStack(data.stacks.reduce((best, each) => (away(each) < away(best) ? each : best)).target);
  });
}

// The top of a stack can be a hundred times the price, and would flatten the part that matters.
function priceRange(stack, price) {
  const low = Math.min(0, stack.prices[0] ?? 0), top = Math.max(stack.prices.at(-1) ?? 0, price);
  const high = Math.max(0, Math.min(top, Math.abs(price) * 3 + 20));
  const margin = (high - low) * 0.08 || 1;
  return [low < 0 ? low - margin : 0, high + margin];
}

async function drawStack(target) {
  const stack = data.stacks.find((each) => each.target === target);
  const { marginal, offer, price } = intervalAt.get(target);
  byId("stack-target").value = target;
  const curve = {
    x: stack.mw, y: stack.prices, mode: "lines", line: { color: BLUE, width: 2 }, hoverinfo: "text",
    fill: "tozeroy", fillcolor: "rgba(47, 111, 222, 0.12)", name: "Offers",
    text: stack.resources.map((resource, at) =>
      `${asText(data.names[resource])}<br><b>${money(stack.prices[at])}</b> at ${amount(stack.mw[at])} MW`),
  };
  const point = marginal && {
    x: [stack.dispatchMw], y: [offer], mode: "markers", hoverinfo: "text",
    marker: { color: RED, size: 11, line: { color: "#fff", width: 2 } },
    name: `Marginal: ${asText(shortened(marginal[0]))} at ${money(offer)}`,
    text: [`${asText(marginal[0])}<br><b>${money(offer)}</b>, with ${amount(stack.dispatchMw)} MW dispatched`],
  };
  const level = price !== offer && {
    x: [stack.mw[0], stack.mw.at(-1)], y: [price, price], mode: "lines", hoverinfo: "skip",
    line: { color: INK, width: 1, dash: "dash" }, name: `Energy price: ${money(price)}`,
  };
  const title = `MW from eligible resources; the first ${amount(stack.floorMw)} cannot move`;
  await Plotly.newPlot("stack", [curve, point, level].filter(Boolean), layout({
    height: 330, hovermode: "closest", shapes: [upright(stack.dispatchMw, RED)],
    xaxis: axis({ tickformat: ",~f", title: { text: title, font: { size: 12 } } }),
    yaxis: axis({ tickformat: "$,~f", range: priceRange(stack, Math.max(offer ?? 0, price ?? 0)) }),
  }), { ...CONFIG, modeBarButtons: [["toImage", "autoScale2d", "resetScale2d"]] });
  await Plotly.relayout("price", { shapes: [upright(target - INTERVAL / 2, RED)] });
}

function stateBars(rows, state) {
  const { name, color, width } = STATES[state];
  const bars = rows.flatMap(([resource, spans], row) =>
    spans.filter((span) => span[0] === state).map(([, start, end]) => ({ resource, row, start, end })));
  return {
    type: "bar", orientation: "h", name, width, marker: { color }, hoverinfo: "text",
    base: bars.map((bar) => bar.start), x: bars.map((bar) => bar.end - bar.start), y: bars.map((bar) => bar.row),
    hovertext: bars.map((bar) =>
      `${asText(bar.resource)}<br><b>${name}</b> from ${moment(bar.start)} to ${moment(bar.end)}`),
  };
}

// A page of resources at a time: a whole fleet would be slow to draw and too thin to read.
let firstRow = 0;
async function drawTimeline(from) {
  const wanted = byId("find").value.trim().toLowerCase(), onlyCapped = byId("only-capped").checked;
  const found = data.timeline.filter(([resource, spans]) =>
    resource.toLowerCase().includes(wanted) && (!onlyCapped || spans.some((span) => span[0] === "capped")));
  const rows = found.slice(from, from + PAGE_ROWS), last = from + rows.length;
  firstRow = from;
  byId("rows").value = rows.length ? `${from + 1}–${last} of ${amount(found.length)}` : "none";
  byId("earlier").disabled = from === 0;
  byId("later").disabled = last >= found.length;
  await Plotly.newPlot("timeline", Object.keys(STATES).map((state) => stateBars(rows, state)), layout({
    height: 70 + 19 * Math.max(rows.length, 2), barmode: "overlay", hovermode: "closest",
    xaxis: timeAxis("timeline"),
    yaxis: axis({
      range: [Math.max(rows.length, 2) - 0.5, -0.5], fixedrange: true, zeroline: false, gridcolor: "#f3f5f9",
      tickvals: rows.map((_, row) => row), ticktext: rows.map(([resource]) => asText(shortened(resource))),
    }),
  }), CONFIG);
  keepTicks("timeline");
}

async function draw() {
  if (data.intervals.length) {
    const select = byId("stack-target");
    for (const { target } of data.stacks) {
      select.add(new Option(`${moment(target)} · ${priced(intervalAt.get(target).price)}`, target));
    }
    select.onchange = () => drawStack(Number(select.value));
    await drawPrice();
    await drawStack(data.chosen);
  } else {
    byId("stack-target").remove();
    for (const id of ["price", "stack"]) sayEmpty(id, "The log has no approved SCED case.");
  }
  if (data.timeline.length) {
    byId("find").oninput = byId("only-capped").onchange = () => drawTimeline(0);
    byId("earlier").onclick = () => drawTimeline(firstRow - PAGE_ROWS);
    byId("later").onclick = () => drawTimeline(firstRow + PAGE_ROWS);
    await drawTimeline(0);
  } else {
    byId("find").parentElement.remove();
    sayEmpty("timeline", "No dispatched resource was soaking, in its minimum run or capped.");
  }
  document.body.classList.add("drawn");
}

draw();
