// The offer stack of one interval. A click on the curve opens the resource that offers there.

const STACK_HEIGHT = 320;

// The top of a stack can be a hundred times the price, and would flatten the part that matters.
function stackPriceRange({ prices, marginal, energy_price }, whole) {
  const price = Math.max(marginal?.price ?? 0, energy_price ?? 0), top = Math.max(prices.at(-1), price);
  const low = Math.min(0, prices[0], energy_price ?? 0), high = Math.max(0, whole ? top : Math.min(top, price * 3 + 20));
  const margin = (high - low) * 0.08 || 1;
  return [low < 0 ? low - margin : 0, high + margin];
}

function stackPanel(body, controls, title) {
  const frame = chartFrame(body, title), whole = element("input", { type: "checkbox", onchange: draw });
  controls.append(element("label", {}, whole, " Show the highest offers"));
  frame.plot.style.height = `${STACK_HEIGHT}px`;
  let stack, day;

  async function draw() {
    const { mw, prices, marginal, energy_price, dispatch_mw, floor_mw } = stack, isNew = !frame.plot.layout;
    const apart = energy_price !== null && energy_price !== marginal?.price;
    frame.legend.replaceChildren(...[
      legendItem(BLUE, "Offers"),
      marginal && legendItem(RED, `Marginal: ${marginal.resource} at ${money(marginal.price)}`),
      apart && legendItem(INK, `Energy price: ${money(energy_price)}`),
    ].filter(Boolean));
    await Plotly.react(frame.plot, [
      { x: mw, y: prices, mode: "lines", line: { color: BLUE, width: 2 }, fill: "tozeroy", fillcolor: `${BLUE}1f`, hoverinfo: "none" },
      marginal && { x: [dispatch_mw], y: [marginal.price], mode: "markers", hoverinfo: "skip", marker: { color: RED, size: 11, line: { color: "#fff", width: 2 } } },
      apart && { x: [mw[0], mw.at(-1)], y: [energy_price, energy_price], mode: "lines", hoverinfo: "skip", line: { color: INK, width: 1, dash: "dash" } },
    ].filter(Boolean), plotLayout({
      height: STACK_HEIGHT, hovermode: "closest", hoverdistance: 60, margin: { l: 56, r: 20, t: 8, b: 48 },
      shapes: [{ type: "line", x0: dispatch_mw, x1: dispatch_mw, yref: "paper", y0: 0, y1: 1, line: { color: RED, width: 1, dash: "dot" } }],
      xaxis: axis({ tickformat: ",~f", title: { text: `Eligible MW; the first ${tenths(floor_mw)} cannot move`, font: { size: 12 } } }),
      yaxis: axis({ tickformat: "$,~f", range: stackPriceRange(stack, whole.checked) }),
    }), PLOT_CONFIG);
    if (!isNew) return;
    frame.plot.on("plotly_hover", ({ points: [{ pointIndex: at }] }) => frame.point(stack.mw[at], [
      tooltipLine(stack.resources[at], money(stack.prices[at])), tooltipLine(`at ${formatted(stack.mw[at], "mw")}`),
    ]));
    frame.plot.on("plotly_unhover", frame.hide);
    frame.plot.on("plotly_click", ({ points }) => go(namedAddress("resource", stack.resources[points[0].pointIndex], day)));
  }

  return {
    isEmpty: ({ mw }) => !mw.length,
    update(panel, view) {
      [stack, day] = [panel, view.day];
      return draw();
    },
  };
}
