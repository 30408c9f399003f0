// Shows the view that the address names, and keeps it up to date.

const REFRESH_MS = 1000;
const main = document.querySelector("main");
const PANELS = { table: tablePanel, time_chart: timeChartPanel, stack: stackPanel, timeline: timelinePanel, prose: prosePanel };
// The panels on the page by id. A new answer for the same view updates them in place.
const mounted = new Map();
let shownView = null, request = null, refreshTimer = null, following = false, settled = false, outdated = false;

function prosePanel(body) {
  body.className = "paragraphs";
  const paragraph = ([label, lines]) => (lines.length
    ? [element("span", {}, label), element("div", {}, ...lines.map((line) => element("p", {}, line)))]
    : [element("h3", {}, label)]);
  return { isEmpty: () => false, update: ({ paragraphs }) => body.replaceChildren(...paragraphs.flatMap(paragraph)) };
}

function mount({ id, type, title }) {
  const controls = element("div", { class: "controls" }), body = element("div");
  const note = element("p", { class: "note" }), empty = element("p", { class: "empty" });
  const top = element("div", { class: "top" }, element("h2", {}, title), controls);
  const node = element("section", { id, tabindex: -1, "aria-label": title }, top, note, empty, body);
  return { node, controls, body, note, empty, ...PANELS[type](body, controls, title) };
}

function unmount(keep = []) {
  for (const [id, { node }] of mounted) {
    if (keep.includes(id)) continue;
    node.querySelectorAll(".plot").forEach((plot) => Plotly.purge(plot));
    mounted.delete(id);
  }
  for (const child of [...main.children]) if (!mounted.has(child.id)) child.remove();
}

function drawPanels(view) {
  unmount(view.panels.map(({ id }) => id));
  const filled = view.panels.filter((panel, at) => {
    if (!mounted.has(panel.id)) mounted.set(panel.id, mount(panel));
    const { node, controls, body, note, empty, isEmpty } = mounted.get(panel.id), blank = isEmpty(panel);
    if (main.children[at] !== node) main.insertBefore(node, main.children[at] ?? null);
    [node.className, note.textContent, empty.textContent] = [panel.width, panel.note, panel.empty];
    controls.hidden = body.hidden = note.hidden = blank;
    empty.hidden = !blank;
    return !blank;
  });
  return Promise.all(filled.map((panel) => updateIfChanged(mounted.get(panel.id), panel, view)));
}

// Drawing a panel again would clear the text that the user has selected in it.
function updateIfChanged(own, panel, view) {
  const contents = JSON.stringify([panel, view.day, view.first]);
  if (contents === own.contents) return null;
  own.contents = contents;
  return own.update(panel, view);
}

function drawError(address, answer) {
  unmount();
  const sentence = answer.error.replace(/^./, (letter) => letter.toUpperCase());
  main.append(element("section", { id: "error", role: "alert" },
    element("p", { class: "empty" }, sentence), !answer.passing && element("a", { href: "#market" }, "Go to the market")));
  drawHeader(address, answer, answer.passing ? "Waiting" : "Nothing to show");
}

function refreshSoon() {
  outdated = true;
  if (!settled && !request) refreshTimer ??= setTimeout(() => show(false), REFRESH_MS);
}

async function show(navigated) {
  const address = currentAddress(), own = new AbortController();
  clearTimeout(refreshTimer);
  request?.abort();
  [request, refreshTimer, outdated] = [own, null, false];
  if (navigated) document.body.className = "loading";
  const answer = await answerFor(address, own.signal), { about, view } = answer;
  if (request !== own) return;
  try {
    if (navigated && shownView !== address.view) { unmount(); scrollTo(0, 0); }
    if (navigated) {
      for (const plot of document.querySelectorAll(".plot")) plot.zoom = null;
      for (const own of mounted.values()) own.contents = null;
    }
    if (view) {
      const drawing = drawPanels(view);
      drawHeader(address, answer);
      await drawing;
    } else if (navigated || !answer.passing || !mounted.size) {
      drawError(address, answer);
    }
  } finally {
    if (request === own) [request, document.body.className] = [null, "drawn"];
  }
  if (navigated && shownView && document.activeElement === document.body) document.querySelector("h1").focus();
  shownView = address.view;
  // Without days in its address, a live view goes on into the next day.
  settled = Boolean(view?.complete && about.days_read === about.days_wanted && (!about.live || location.hash.includes("?")));
  if (about?.live && !following) { following = true; follow(refreshSoon); }
  if (outdated || answer.passing || about?.days_read !== about?.days_wanted) refreshSoon();
}

addEventListener("hashchange", () => show(true));
byId("day-picker").onsubmit = (event) => event.preventDefault();
show(true);
