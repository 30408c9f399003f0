// Each resource's soak, minimum run and caps as bars. A whole fleet is drawn a page at a time.

const TIMELINE_ROWS = 25, TIMELINE_MAX_ROWS = 200, ROW_PX = 19, LABEL_CHARS = 16;
const STATES = {
  soaking: { name: "Soak", color: AMBER, width: 0.68 },
  min_run: { name: "Minimum run", color: "#8db4f5", width: 0.68 },
  capped: { name: "Offer capped", color: RED, width: 0.26 },
};

function shortened(name) {
  const letters = [...name], half = LABEL_CHARS / 2;
  return letters.length <= LABEL_CHARS ? name : [...letters.slice(0, half), "…", ...letters.slice(1 - half)].join("");
}

function stateBars(rows, state) {
  const { color, width } = STATES[state];
  const runs = rows.flatMap(([resource, bars], row) =>
    bars.filter(([each]) => each === state).map(([, start, end]) => ({ resource, row, state, start, end })));
  return barsOf(runs, { width, marker: { color }, hoverinfo: "none", y: runs.map(({ row }) => row), customdata: runs });
}

function timelinePanel(body, controls, title) {
  const frame = chartFrame(body, title), pages = pager(draw), again = () => { pages.reset(); draw(); };
  const search = element("input", { type: "search", placeholder: "Search", "aria-label": `Search: ${title}`, oninput: again });
  const cappedOnly = element("input", { type: "checkbox", onchange: again });
  controls.append(element("label", {}, cappedOnly, " Capped only"), search);
  frame.legend.append(...Object.values(STATES).map(({ color, name }) => legendItem(color, name)));
  body.append(pages.node);
  let panel;

  async function draw() {
    const wanted = search.value.trim().toLowerCase(), isNew = !frame.plot.layout;
    const rows = pages.slice(panel.rows.filter(([resource, bars]) =>
      resource.toLowerCase().includes(wanted) && (!cappedOnly.checked || bars.some(([state]) => state === "capped"))),
    TIMELINE_ROWS, TIMELINE_MAX_ROWS);
    const labels = rows.map(([resource]) => shortened(resource)), height = 34 + ROW_PX * Math.max(rows.length, 2);
    frame.plot.style.height = `${height}px`;
    await plotOverTime(frame.plot, Object.keys(STATES).map((state) => stateBars(rows, state)), plotLayout({
      height, barmode: "overlay", hovermode: "closest",
      margin: { l: 16 + 8 * Math.max(2, ...labels.map(({ length }) => length)), r: 22, t: 8, b: 26 },
      yaxis: axis({
        range: [Math.max(rows.length, 2) - 0.5, -0.5], fixedrange: true, zeroline: false, gridcolor: "#f3f5f9",
        tickvals: rows.map((_, row) => row), ticktext: labels.map(asPlotText),
      }),
    }), panel.span);
    if (!isNew) return;
    frame.plot.on("plotly_hover", ({ points: [{ customdata: { resource, row, state, start, end } }] }) => frame.point(
      end, [element("b", {}, resource), tooltipLine(`${STATES[state].name} from ${moment(start)} to ${moment(end)}`)], ROW_PX * row));
    frame.plot.on("plotly_unhover", frame.hide);
    frame.plot.on("plotly_click", ({ points: [{ customdata: { resource, start } }] }) =>
      go(namedAddress("resource", resource, eastern(start).iso.slice(0, 10))));
  }

  return {
    isEmpty: ({ rows }) => !rows.length,
    update(newPanel) {
      panel = newPanel;
      return draw();
    },
  };
}
