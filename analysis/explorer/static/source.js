// Where the views come from: a saved report's own contents, or the server and its event stream.

const RECONNECT_MS = 2000;
const saved = byId("saved") && JSON.parse(byId("saved").textContent);

// An answer is { about, view }, or { error }.
async function answerFor(address, signal) {
  if (saved) return savedAnswer(address);
  try {
    const response = await fetch(`api/${pathOf(address)}`, { signal });
    if (response.status === 401) return { error: "The server asks for its token. Reload the page to sign in." };
    const answer = await response.json().catch(() => ({ error: `The server answered with status ${response.status}.` }));
    return { ...answer, passing: response.status >= 500 };
  } catch {
    return { error: "The server does not answer.", passing: true };
  }
}

async function savedAnswer(address) {
  const entries = Object.entries(address.query);
  const same = ({ view, query }) =>
    view === address.view && Object.keys(query).length === entries.length && entries.every(([key, value]) => query[key] === value);
  const found = saved.views.find(([each]) => same(each));
  if (!found) {
    return { about: saved.about, error: "This report does not hold that view. `offerstream serve` on the same log has every view, at the same address." };
  }
  const bytes = Uint8Array.from(atob(found[1]), (letter) => letter.charCodeAt(0));
  const text = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return { about: saved.about, view: await new Response(text).json() };
}

// Calls `changed` on connecting, and for each event. A hidden tab gives up its connection.
function follow(changed) {
  let stream, retry;
  const say = (text, lost) => Object.assign(byId("live"), { textContent: text, className: lost ? "lost" : "", hidden: false });
  function connect() {
    stream?.close();
    clearTimeout(retry);
    if (document.hidden) return;
    stream = new EventSource("events");
    stream.onopen = () => { say("Live"); changed(); };
    // The browser reconnects by itself after a dropped connection, but not after an error status.
    stream.onerror = () => {
      say("Reconnecting", true);
      if (stream.readyState === EventSource.CLOSED) retry = setTimeout(connect, RECONNECT_MS);
    };
    for (const name of ["interval", "rejection", "notice", "dead_letter"]) stream.addEventListener(name, changed);
  }
  document.addEventListener("visibilitychange", connect);
  connect();
}
