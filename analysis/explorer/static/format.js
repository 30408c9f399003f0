// Builds elements, and writes numbers and times. Times are seconds since 1970, shown in Eastern time.

const byId = (id) => document.getElementById(id);

// Children are added as text or as nodes, so a user's text is never read as HTML.
function element(tag, attributes = {}, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) made[name] = value;
    else if (value !== null && value !== undefined && value !== false) made.setAttribute(name, value);
  }
  made.append(...children.filter((each) => each !== null && each !== undefined && each !== false));
  return made;
}

const numbers = (options) => new Intl.NumberFormat("en-US", { signDisplay: "negative", ...options }).format;
const amount = numbers({ maximumFractionDigits: 2 }), tenths = numbers({ maximumFractionDigits: 1 });
const money = numbers({ style: "currency", currency: "USD" });

const ZONE = "America/New_York", INTERVAL_S = 300, HOUR_S = 3600, DAY_S = 86400;
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const zoneNames = new Intl.DateTimeFormat("en-US", { timeZone: ZONE, timeZoneName: "short" });
const daylightHours = new Map();

// The Eastern wall clock. `Intl` is slow, so it is asked once for each hour.
function eastern(seconds) {
  const hour = Math.floor(seconds / HOUR_S);
  if (!daylightHours.has(hour)) daylightHours.set(hour, zoneNames.format(seconds * 1000).endsWith("EDT"));
  const [zone, behind] = daylightHours.get(hour) ? ["EDT", 4] : ["EST", 5];
  const wall = new Date((seconds - behind * HOUR_S) * 1000), iso = wall.toISOString();
  return {
    zone,
    date: `${MONTHS[wall.getUTCMonth()]} ${wall.getUTCDate()}`,
    clock: iso.slice(11, 16),
    iso: `${iso.slice(0, 19)}-0${behind}:00`,
  };
}

function moment(seconds) {
  const { date, clock, zone, iso } = eastern(seconds);
  return `${date}, ${seconds % 60 ? iso.slice(11, 19) : clock} ${zone}`;
}

// By `Form` in views/parts.py. Any other form is shown as it is.
const NUMERIC = {
  money,
  dollars: numbers({ style: "currency", currency: "USD", maximumFractionDigits: 0 }),
  mw: (value) => `${tenths(Math.abs(value) < 1000 ? value : Math.round(value))} MW`,
  number: numbers({ minimumFractionDigits: 1, maximumFractionDigits: 1 }),
  count: amount,
  percent: numbers({ style: "percent", minimumFractionDigits: 1 }),
};
const FORMATS = { ...NUMERIC, time: moment, interval: moment, yes_no: (value) => (value ? "yes" : "no") };
const formatted = (value, form) => (value === null ? "" : (FORMATS[form] ?? String)(value));
