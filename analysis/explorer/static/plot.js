// What the charts share: colours, Plotly's settings, the time axis, the legend and the tooltip.

const INK = "#17233a", FAINT = "#5a667b", GRID = "#e9ecf2", BLUE = "#2f6fde", RED = "#d1495b", AMBER = "#f0a93b";
const LINE_COLORS = [BLUE, "#e07b1a", "#12a38a", "#8a5cd0", RED, "#7a5c48", "#d95fb0", "#8f9c2b"];
const CATEGORY_COLORS = new Map(Object.entries({
  "combined cycle": BLUE, steam: "#7a5c48", "combustion turbine": "#f08a24", diesel: RED, nuclear: "#8a5cd0",
  hydro: "#18a5c4", "pumped storage": "#0d6b80", storage: "#d95fb0", wind: "#3aa76d", solar: "#e3bb1c",
  "economic load response": "#8f9c2b", "emergency load response": "#8c1c2c",
  offline: "#dfe3ea", soaking: AMBER, "minimum run": "#8db4f5", running: "#6cc497", "offer capped": RED,
}));
const colorOf = (category) => CATEGORY_COLORS.get(category) ?? "#8b95a7";

const PLOT_CONFIG = { responsive: true, displayModeBar: false, typesetMath: false, showTips: false, doubleClick: "reset" };
const axis = (more) => ({ gridcolor: GRID, zerolinecolor: "#c9d0dc", ticklabelstandoff: 5, ...more });
const plotLayout = (more) => ({
  font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: FAINT },
  margin: { l: 60, r: 20, t: 8, b: 26 },
  showlegend: false,
  // On a touch screen, a drag scrolls the page.
  dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom",
  ...more,
});

// Plotly reads a label as a kind of HTML, so every name that it draws goes through this.
const asPlotText = (name) => name.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
const swatch = (color) => element("i", { class: "swatch", style: `background: ${color}` });
const legendItem = (color, name) => element("span", {}, swatch(color), name);

// Plotly has no time zones, so the axis is a number line with ticks on the Eastern wall clock.
function timeTicks(plot, [from, to]) {
  const most = Math.max(3, plot.clientWidth / 95);
  const step = 60 * ([5, 15, 30, 60, 120, 180, 360, 720].find((each) => (to - from) / 60 / each <= most) ?? 1440);
  const stride = Math.min(step, HOUR_S), found = [];
  for (let at = Math.ceil(from / stride) * stride; at <= to; at += stride) {
    const [hours, minutes] = eastern(at).clock.split(":").map(Number);
    if ((hours * HOUR_S + minutes * 60) % step === 0) found.push(at);
  }
  const every = step === DAY_S ? Math.ceil(found.length / most) : 1;
  const tickvals = found.filter((_, at) => at % every === 0);
  const ticktext = tickvals.map(eastern).map(({ clock, date }) => (clock === "00:00" ? `<b>${date}</b>` : clock));
  return { tickvals, ticktext };
}

// Draws a chart over time. It keeps the user's zoom, and fits the ticks to the range and the width.
async function plotOverTime(plot, traces, layout, span) {
  const isNew = !plot.layout, range = plot.zoom ?? span;
  const xaxis = axis({ range: [...range], zeroline: false, ...timeTicks(plot, range), ...layout.xaxis });
  plot.span = span;
  await Plotly.react(plot, traces, { ...layout, xaxis }, { ...PLOT_CONFIG, doubleClick: false });
  if (!isNew) return;
  plot.on("plotly_relayout", (change) => {
    if ("xaxis.range[0]" in change) plot.zoom = [...plot.layout.xaxis.range];
    if ("xaxis.tickvals" in change) return;
    const { tickvals, ticktext } = timeTicks(plot, plot.layout.xaxis.range);
    Plotly.relayout(plot, { "xaxis.tickvals": tickvals, "xaxis.ticktext": ticktext });
  });
  plot.on("plotly_doubleclick", () => {
    plot.zoom = null;
    Plotly.relayout(plot, { "xaxis.range": [...plot.span] });
  });
}

// A chart's nodes. The legend and the tooltip are our own, so that they wrap and take plain text.
function chartFrame(body, label) {
  const legend = element("div", { class: "legend-row" }), plot = element("div", { class: "plot" });
  const cursor = element("div", { class: "cursor", hidden: true });
  const tooltip = element("div", { class: "tooltip", role: "status", hidden: true });
  const node = element("div", { class: "chart", role: "group", "aria-label": label }, plot, cursor, tooltip);
  body.append(legend, node);
  const hide = () => { cursor.hidden = tooltip.hidden = true; };
  node.onpointerleave = node.onblur = hide;
  return {
    node, legend, plot, hide,
    point(x, lines, top = 14) {
      const { margin, height, xaxis } = plot.layout, width = plot.clientWidth, [from, to] = xaxis.range;
      const left = margin.l + ((x - from) / (to - from)) * (width - margin.l - margin.r);
      cursor.style.cssText = `left: ${left}px; top: ${margin.t}px; height: ${height - margin.t - margin.b}px`;
      tooltip.style.cssText = `top: ${top}px; ${left < width / 2 ? `left: ${left + 12}px` : `right: ${width - left + 12}px`}`;
      tooltip.replaceChildren(...lines.filter(Boolean));
      cursor.hidden = x < from || x > to;
      tooltip.hidden = false;
    },
  };
}

const tooltipLine = (label, value, color) =>
  element("div", {}, element("span", {}, color && swatch(color), label), value && element("b", {}, value));
