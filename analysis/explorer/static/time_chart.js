// Values through time, as flat steps. A click, or the arrow keys and Enter, opens an interval.

const DOUBLE_CLICK_MS = 300;

const flawColor = (flaw) => (flaw === "reserve shortage" ? `${AMBER}55` : `${RED}55`);

// The line breaks where a time is missing.
function steps({ ends, step_s }, values) {
  const x = [], y = [];
  ends.forEach((end, at) => {
    if (x.length && x.at(-1) !== end - step_s) { x.push(end - step_s); y.push(null); }
    x.push(end - step_s, end);
    y.push(values[at], values[at]);
  });
  return { x, y };
}

// The unbroken runs of equal values, as { value, start, end }. Nulls are left out.
function runsOf({ ends, step_s }, values) {
  const runs = [];
  values.forEach((value, at) => {
    const last = runs.at(-1), start = ends[at] - step_s;
    if (last?.value === value && last.end === start) last.end = ends[at];
    else if (value !== null) runs.push({ value, start, end: ends[at] });
  });
  return runs;
}

const barsOf = (runs, more) => ({
  type: "bar", orientation: "h", hoverinfo: "skip", width: 1, y: runs.map(() => 0),
  base: runs.map(({ start }) => start), x: runs.map(({ start, end }) => end - start), ...more,
});

// A filled shape between two series, in one piece for each stretch in which both have values.
function filledBetween(panel, lows, highs) {
  const { x, y: top } = steps(panel, highs), bottom = steps(panel, lows).y, outline = { x: [], y: [] };
  for (let from = 0, to = 0; to <= x.length; to++) {
    if (to < x.length && top[to] !== null && bottom[to] !== null) continue;
    const along = x.slice(from, to);
    if (along.length) {
      outline.x = outline.x.concat(along, along.toReversed(), null);
      outline.y = outline.y.concat(top.slice(from, to), bottom.slice(from, to).reverse(), null);
    }
    from = to + 1;
  }
  return { ...outline, fill: "toself", line: { width: 0 } };
}

function styled(panel) {
  const fixed = { main: INK, area: "#b4c2d9", edge: "#a9c4f0", band: "#a9c4f0" };
  let next = 0;
  return panel.series.filter(({ values }) => values.some((value) => value !== null))
    .map((series) => ({ ...series, color: fixed[series.style] ?? LINE_COLORS[next++ % LINE_COLORS.length] }));
}

function lineTraces(panel, series, leftForm) {
  const filled = [], lines = [];
  series.forEach(({ values, style, color, form }, at) => {
    const common = { mode: "lines", hoverinfo: "skip", yaxis: form === leftForm ? "y2" : "y" };
    const under = style === "area" ? values.map(() => 0) : style === "band" && series[at - 1]?.values;
    if (under) filled.push({ ...common, ...filledBetween(panel, under, values), fillcolor: `${color}${style === "area" ? 44 : 77}` });
    const line = { color, width: style === "main" || style === "dashed" ? 1.8 : 1.3, dash: style === "dashed" ? "dash" : "solid" };
    lines.push({ ...common, ...steps(panel, values), line });
  });
  return [...filled, ...lines];
}

// Cents are shown only if the prices are so close together that the ticks need them.
function dollarTicks(series) {
  const prices = series.filter(({ form }) => form === "money").flatMap(({ values }) => values).filter((each) => each !== null);
  return prices.some((each) => Math.abs(each - prices[0]) > 6) ? "$,~f" : "$,.2f";
}

function timeChartPanel(body, _, title) {
  const frame = chartFrame(body, `${title}. The arrow keys move through time, and Enter opens an interval.`);
  const hidden = new Set();
  let panel, series, at = -1, opening, doubleClickedAt = -Infinity;
  frame.node.tabIndex = 0;

  function pointAt(index) {
    at = Math.max(0, Math.min(panel.ends.length - 1, index));
    const end = panel.ends[at], flaw = panel.flaws[at];
    frame.point(end - panel.step_s / 2, [
      element("b", {}, panel.step_s === INTERVAL_S ? moment(end) : `Hour ending ${moment(end)}`),
      ...series.filter(({ name }) => !hidden.has(name))
        .map(({ name, values, form, color }) => tooltipLine(name, formatted(values[at], form) || "none", color)),
      panel.ribbon?.values[at] && tooltipLine(panel.ribbon.label, panel.ribbon.values[at]),
      panel.remarks[at] && tooltipLine(panel.remarks[at]),
      flaw && element("div", { class: "flaw" }, flaw),
    ]);
  }

  const open = (index) => panel.step_s === INTERVAL_S && go(intervalAddress(panel.ends[index]));

  frame.node.onkeydown = (event) => {
    const by = { ArrowLeft: -1, ArrowRight: 1, PageUp: -12, PageDown: 12, Home: -Infinity, End: Infinity }[event.key];
    if (event.altKey || event.ctrlKey || event.metaKey) return;
    if (by) { event.preventDefault(); pointAt(at + by); }
    if (event.key === "Enter" && at >= 0) open(at);
    if (event.key === "Escape") frame.hide();
  };

  function listen() {
    frame.plot.on("plotly_hover", ({ points }) => pointAt(points[0].pointIndex));
    // While it is zoomed in, a click may be the first half of a double-click.
    frame.plot.on("plotly_click", ({ points }) => {
      clearTimeout(opening);
      if (performance.now() - doubleClickedAt < DOUBLE_CLICK_MS) return;
      opening = setTimeout(() => open(points[0].pointIndex), frame.plot.zoom ? DOUBLE_CLICK_MS : 0);
    });
    frame.plot.on("plotly_doubleclick", () => { clearTimeout(opening); doubleClickedAt = performance.now(); });
  }

  function drawLegend(categories, flawed) {
    const toggle = ({ name, color }) => element("button", {
      "aria-pressed": String(!hidden.has(name)),
      onclick: () => { if (!hidden.delete(name)) hidden.add(name); draw(); },
    }, swatch(color), name);
    const focused = [...frame.legend.children].indexOf(document.activeElement);
    frame.legend.replaceChildren(
      ...series.map(toggle),
      ...categories.map((each) => legendItem(colorOf(each), each)),
      ...[...new Set(flawed.map(({ value }) => value))].map((each) => legendItem(flawColor(each), each)),
    );
    frame.legend.children[focused]?.focus({ preventScroll: true });
  }

  async function draw() {
    const isNew = !frame.plot.layout, ribbon = panel.ribbon ? runsOf(panel, panel.ribbon.values) : [];
    const categories = [...new Set(ribbon.map(({ value }) => value))].sort(), flawed = runsOf(panel, panel.flaws);
    const visible = series.filter(({ name }) => !hidden.has(name));
    const leftForm = panel.series[0].form, twoSided = series.some(({ form }) => form !== leftForm);
    const domain = [ribbon.length ? 30 / panel.height : 0, 1], narrow = frame.plot.clientWidth < 500;
    const ticks = (form) => ({ fixedrange: true, tickformat: form === "money" ? dollarTicks(visible) : ",~f", ticksuffix: form === "mw" && !narrow ? " MW" : "" });
    const side = narrow ? 48 : 76, unseen = { visible: false, fixedrange: true, range: [-0.5, 0.5] };
    const flawColors = flawed.map(({ value }) => flawColor(value));
    drawLegend(categories, flawed);
    await plotOverTime(frame.plot, [
      ...lineTraces(panel, visible, leftForm),
      ...categories.map((each) =>
        barsOf(ribbon.filter(({ value }) => value === each), { yaxis: "y3", marker: { color: colorOf(each), line: { width: 0 } } })),
      flawed.length > 0 && barsOf(flawed, { yaxis: "y4", marker: { color: flawColors, line: { width: 0.5, color: flawColors } } }),
      // Unseen, and on an axis of its own, so that an interval with no price can be chosen too.
      { mode: "lines", line: { width: 0 }, hoverinfo: "none", yaxis: "y4", x: panel.ends.map((end) => end - panel.step_s / 2), y: panel.ends.map(() => 0) },
      // Plotly drops an axis that has no trace, and the others are laid over this one.
      { x: [], y: [], yaxis: "y" },
    ].filter(Boolean), plotLayout({
      height: panel.height, hovermode: "x", hoverdistance: 40, barmode: "overlay",
      margin: { l: leftForm === "money" && !narrow ? 60 : side, r: twoSided ? side : 22, t: 8, b: 26 },
      xaxis: { anchor: ribbon.length ? "y3" : "y" },
      yaxis: axis({ ...ticks("mw"), domain, side: "right", visible: twoSided, showgrid: false, zeroline: false, rangemode: "tozero" }),
      yaxis2: axis({ ...ticks(leftForm), overlaying: "y", side: "left", tickmode: "auto", rangemode: leftForm === "mw" ? "tozero" : "normal" }),
      yaxis3: !ribbon.length ? unseen : axis({ ...unseen, visible: true, domain: [0, 18 / panel.height], tickvals: [0], ticktext: [narrow ? "" : panel.ribbon?.label], zeroline: false }),
      yaxis4: { ...unseen, overlaying: "y" },
    }), panel.span);
    if (isNew) listen();
  }

  return {
    isEmpty: ({ ends }) => !ends.length,
    update(newPanel) {
      [panel, series] = [newPanel, styled(newPanel)];
      frame.plot.style.height = `${panel.height}px`;
      return draw();
    },
  };
}
