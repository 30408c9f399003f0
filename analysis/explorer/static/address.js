// The address of a view follows `#`, so that it works in a saved report too. See views/addresses.py.

function currentAddress() {
  const [view, query = ""] = location.hash.slice(1).split(/\?(.*)/s);
  return { view: view || "market", query: Object.fromEntries(new URLSearchParams(query)) };
}

function pathOf({ view, query }) {
  const text = String(new URLSearchParams(query)).replaceAll("%3A", ":");
  return encodeURIComponent(view) + (text && `?${text}`);
}

const hrefOf = (address) => `#${pathOf(address)}`;
const go = (address) => { location.hash = hrefOf(address); };
const periodAddress = (view, from, to) => ({ view, query: { from, to } });
const namedAddress = (view, name, day) => ({ view, query: { name, day } });
const intervalAddress = (seconds) =>
  ({ view: "interval", query: { target: `${new Date(seconds * 1000).toISOString().slice(0, 16)}Z` } });
const daysAfter = (day, count) => new Date(Date.parse(day) + count * DAY_S * 1000).toISOString().slice(0, 10);
