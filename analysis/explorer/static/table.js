// A table that sorts, searches, pages and downloads. It keeps its order and search when its rows change.

const SPARE_ROWS = 3, ALL_ROWS = 2000, LONG_CHARS = 48, LONG_NAME_CHARS = 20;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

function pager(redraw) {
  const earlier = element("button", { "aria-label": "Previous page", onclick: () => turn(-1) }, "‹");
  const later = element("button", { "aria-label": "Next page", onclick: () => turn(1) }, "›");
  const more = element("button", { onclick: () => { expanded = !expanded; page = 0; redraw(); } });
  const where = element("output"), node = element("div", { class: "pager" }, where, earlier, later, more);
  let page = 0, expanded = false;
  function turn(by) { page += by; redraw(); }
  return {
    node,
    reset: () => { page = 0; },
    slice(rows, usual, most) {
      // A few rows too many are not worth a second page.
      const fits = rows.length <= usual + SPARE_ROWS, size = expanded || fits ? most : usual;
      const last = Math.max(0, Math.ceil(rows.length / size) - 1);
      page = Math.min(page, last);
      const from = page * size, shown = rows.slice(from, from + size);
      where.value = rows.length ? `${amount(from + 1)}–${amount(from + shown.length)} of ${amount(rows.length)}` : "No row matches.";
      more.textContent = expanded ? "Show fewer" : rows.length > most ? "Show more" : "Show all";
      [earlier.disabled, later.disabled] = [page === 0, page === last];
      earlier.hidden = later.hidden = more.hidden = fits;
      node.hidden = fits && rows.length > 0;
      return shown;
    },
  };
}

// A spreadsheet runs a cell that begins with one of these signs. An apostrophe keeps it as text.
function csvCell(value, form) {
  if (value === null) return "";
  if (form === "time" || form === "interval") return eastern(value).iso;
  if (typeof value !== "string") return String(value);
  const text = /^[\t\r\n]|^[\s\0-\x1f]*[=+\-@＝＋－＠]/.test(value) ? `'${value}` : value;
  return `"${text.replaceAll('"', '""')}"`;
}

function download(name, columns, rows) {
  const lines = [
    columns.map(({ label }) => csvCell(label)),
    ...rows.map((row) => columns.map(({ at, form }) => csvCell(row[at], form))),
  ];
  // The byte order mark tells Excel that the file is UTF-8.
  const file = new Blob(["\ufeff", lines.map((cells) => `${cells.join(",")}\r\n`).join("")], { type: "text/csv" });
  const href = URL.createObjectURL(file);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

function cellContent(value, { form, largest }, day) {
  if (value === null) return "";
  const text = formatted(value, form), link = (address) => element("a", { href: hrefOf(address) }, text);
  if (form === "resource" || form === "bus") return link(namedAddress(form, value, day));
  if (form === "interval") return link(intervalAddress(value));
  if (form === "day") return link(periodAddress("market", value, value));
  if (form === "code") return element("code", {}, text);
  if (!largest) return text;
  const bar = element("i", { class: value < 0 && "negative", style: `--part: ${(100 * Math.abs(value)) / largest}%` });
  return element("span", { class: "amount" }, text, bar);
}

// A number is found with or without its thousands separators.
function searchable(value, form) {
  const text = formatted(value, form);
  return form in NUMERIC ? `${text}\n${text.replaceAll(",", "")}` : text;
}

function tablePanel(body, controls, title) {
  const search = element("input", { type: "search", placeholder: "Search", "aria-label": `Search: ${title}` });
  const save = element("button", { "aria-label": `Download as CSV: ${title}` }, "CSV");
  const head = element("tr"), rowsNode = element("tbody"), pages = pager(draw);
  controls.append(search, save);
  const grid = element("table", { "aria-label": title }, element("thead", {}, head), rowsNode);
  body.append(element("div", { class: "scroll" }, grid), pages.node);
  let panel, view, columns = [], sorted = null, found;

  search.oninput = () => { pages.reset(); select(); };
  save.onclick = () => download(`${panel.id}-${[...new Set([view.first, view.last])].join("-to-")}.csv`, columns, found);

  function sortBy({ label, form }) {
    const sign = sorted?.label === label ? -sorted.sign : form in NUMERIC ? -1 : 1;
    sorted = { label, sign };
    pages.reset();
    select();
  }

  function select() {
    const words = search.value.toLowerCase().split(/\s+/).filter(Boolean);
    const textOf = (row) => columns.map(({ at, form }) => searchable(row[at], form)).join("\n").toLowerCase();
    const matches = (text) => words.every((word) => text.includes(word));
    found = words.length ? panel.rows.filter((row) => matches(textOf(row))) : [...panel.rows];
    const at = columns.find(({ label }) => label === sorted?.label)?.at;
    if (at !== undefined) {
      const compare = (a, b) => (typeof a === "string" ? inOrder(a, b) : a - b);
      // Blank cells come last in both directions.
      found.sort(({ [at]: a }, { [at]: b }) => (a === null) - (b === null) || (a !== null && sorted.sign * compare(a, b)));
    }
    draw();
  }

  function draw() {
    columns.forEach(({ label }, at) => {
      head.children[at].ariaSort = label !== sorted?.label ? null : sorted.sign > 0 ? "ascending" : "descending";
    });
    const dayAt = panel.columns.findIndex(({ form }) => form === "link_day");
    const cell = (row, column, number) => {
      const value = row[column.at], long = value?.length > (number ? LONG_CHARS : LONG_NAME_CHARS);
      const kind = column.form in NUMERIC ? "numeric" : long && column.form !== "code" ? "long" : column.form;
      const attributes = { scope: !number && "row", class: kind, "data-label": column.label };
      return element(number ? "td" : "th", attributes, cellContent(value, column, row[dayAt] ?? view.day));
    };
    const shown = pages.slice(found, panel.page_rows, ALL_ROWS);
    const focused = [...rowsNode.querySelectorAll("a")].indexOf(document.activeElement);
    rowsNode.replaceChildren(...shown.map((row) => element("tr", {}, ...columns.map((column, at) => cell(row, column, at)))));
    rowsNode.querySelectorAll("a")[focused]?.focus({ preventScroll: true });
  }

  return {
    isEmpty: ({ rows }) => !rows.length,
    update(newPanel, newView) {
      [panel, view] = [newPanel, newView];
      const labels = () => columns.map(({ label }) => label).join(), before = labels();
      const largest = (at) => panel.rows.reduce((most, row) => Math.max(most, Math.abs(row[at])), 0);
      columns = panel.columns.map((column, at) => ({ ...column, at, largest: column.bar && largest(at) }))
        .filter(({ form }) => form !== "link_day");
      grid.classList.toggle("wordy", columns.some(({ form }) => form === "prose"));
      if (labels() !== before) {
        head.replaceChildren(...columns.map((column) =>
          element("th", { scope: "col", class: column.form in NUMERIC && "numeric" },
            element("button", { onclick: () => sortBy(column) }, column.label))));
      }
      select();
    },
  };
}
