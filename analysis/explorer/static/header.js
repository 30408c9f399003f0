// The top of the page: the navigation, the days, what went wrong and the main figures.

const PERIOD_VIEWS = ["market", "fleet", "period"], CODES_NAMED = 4;
// The panel of the market view that lists each kind of problem.
const PROBLEM_PANELS = { rejected: "rejected", unpriced: "flawed", stale: "flawed", fallback: "flawed", mismatch: "mismatches" };

function setLink(link, address) {
  if (address) link.href = hrefOf(address);
  else link.removeAttribute("href");
}

function drawNavigation(address, about, view) {
  const isPeriod = PERIOD_VIEWS.includes(address.view);
  const days = isPeriod ? address.query : view ? { from: view.first, to: view.last } : {};
  for (const link of document.querySelectorAll("nav a")) {
    setLink(link, { view: link.dataset.view, query: days });
    link.ariaCurrent = link.dataset.view === address.view ? "page" : null;
  }
  byId("day-picker").hidden = !view || !about.first || address.view === "interval";
  if (byId("day-picker").hidden) return;
  const moved = (from, to) => (isPeriod ? periodAddress(address.view, from, to) : namedAddress(address.view, address.query.name, from));
  const single = (day) => day >= about.first && day <= about.last && moved(day, day);
  // From a longer period, the arrows go to its main day, and from there a day at a time.
  const several = view.first !== view.last;
  setLink(byId("day-before"), single(several ? view.day : daysAfter(view.first, -1)));
  setLink(byId("day-after"), single(several ? view.day : daysAfter(view.last, 1)));
  setLink(byId("default-days"), { view: address.view, query: {} });
  byId("default-days").textContent = about.live ? "Now" : "All";
  byId("to").hidden = byId("default-days").hidden = !isPeriod;
  const [from, to] = [byId("from"), byId("to")];
  for (const [input, value] of [[from, view.first], [to, view.last]]) {
    Object.assign(input, { min: about.first, max: about.last });
    if (document.activeElement !== input) input.value = value;
  }
  from.onchange = () => from.validity.valid && go(moved(from.value, from.value > to.value ? from.value : to.value));
  to.onchange = () => to.validity.valid && go(moved(to.value < from.value ? to.value : from.value, to.value));
}

// One line that opens to show the first example of each of its problems.
function problemItem(summary, problems, wasOpen) {
  const { kind, code } = problems[0], key = kind === "rejected" ? kind : code;
  // What the log's maker could not do, such as meet the load, needs its figures to be understood.
  const open = wasOpen.get(key) ?? kind === "note";
  const panel = byId(code === "dead_letter" ? "dead-letters" : PROBLEM_PANELS[kind] ?? "notices");
  const show = (event) => { event.preventDefault(); panel.scrollIntoView(); panel.focus(); };
  return element("li", {}, element("details", { "data-key": key, open },
    element("summary", {}, summary),
    ...problems.map((each) => element("p", {}, problems.length > 1 && element("b", {}, `${each.summary} `), each.example)),
    panel && element("p", {}, element("a", { href: location.hash || "#", onclick: show }, "See the table"))));
}

// Rejections share one line, so that many codes cannot bury a stale price or a missing interval.
function problemItems(problems, wasOpen) {
  const rejected = problems.filter(({ kind }) => kind === "rejected"), grouped = rejected.length > 1 ? rejected : [];
  const codes = grouped.slice(0, CODES_NAMED).map(({ code, count }) => `${code} (${amount(count)})`);
  const summary = `Events were rejected under ${grouped.length} codes: ${codes.join(", ")}${grouped.length > CODES_NAMED ? " …" : "."}`;
  return [
    ...problems.filter((each) => !grouped.includes(each)).map((each) => problemItem(each.summary, [each], wasOpen)),
    ...(grouped.length ? [problemItem(summary, grouped, wasOpen)] : []),
  ];
}

function drawProblems(problems, unfinished) {
  const node = byId("problems"), wasOpen = new Map([...node.querySelectorAll("details")].map((each) => [each.dataset.key, each.open]));
  node.className = problems?.length === 0 && !unfinished ? "none" : "";
  if (problems?.length) {
    node.replaceChildren(element("h2", {}, "What went wrong"), element("ul", {}, ...problemItems(problems, wasOpen)));
  } else {
    node.textContent = node.className && "Nothing went wrong. No event was rejected, and no interval is stale or unpriced.";
  }
}

function figureItem({ label, value, form, note, address }) {
  const shown = element("b", {}, formatted(value, form) || "none");
  const linked = address ? element("a", { href: hrefOf(address) }, shown) : shown;
  return element("div", {}, element("dt", {}, label), element("dd", {}, linked, element("small", {}, note)));
}

function drawProgress({ days_read, days_wanted }) {
  byId("progress").hidden = days_read === days_wanted;
  byId("progress").replaceChildren(
    element("progress", { value: days_read, max: days_wanted }),
    `Replayed ${amount(days_read)} of ${amount(days_wanted)} days. The figures cover only those days so far.`);
}

// A live update keeps the keyboard's place in a part that is drawn again.
function keepingFocus(node, redraw) {
  const stops = () => [...node.querySelectorAll("a[href], summary")], at = stops().indexOf(document.activeElement);
  redraw();
  stops()[at]?.focus({ preventScroll: true });
}

function drawHeader(address, { about = {}, view }, title = view.title) {
  document.title = `${title} · offerstream`;
  document.querySelector("h1").textContent = title;
  keepingFocus(document.querySelector("header"), () => {
    drawNavigation(address, about, view);
    drawProgress(about);
    drawProblems(view?.problems, about.days_read !== about.days_wanted);
    byId("source").textContent = view?.subtitle || about.source || "";
    byId("caveats").replaceChildren(...(view?.caveats ?? []).map((text) => element("span", { class: "caveat" }, text)));
    byId("figures").replaceChildren(...(view?.figures ?? []).map(figureItem));
    byId("links").replaceChildren(...(view?.links ?? []).map(({ label, address: to }) => element("a", { class: "button", href: hrefOf(to) }, label)));
  });
}
