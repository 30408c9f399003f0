"""The explorer's server in a thread, on a log or on a market that a test moves by hand."""

import asyncio
import json
import threading
import urllib.error
import urllib.request
from contextlib import contextmanager, suppress
from urllib.parse import urlencode

from offerstream.analysis.explorer import access, server
from offerstream.analysis.explorer.history import LogHistory, Step
from offerstream.market import load_rulebook
from offerstream.replay.playback import Playback

DIRECT = urllib.request.build_opener(urllib.request.ProxyHandler({}))


class LiveHistory:
    """A live market without a broker. Add to `events` to move it."""

    live, source, span, recomputed_until = True, "a test market", None, None

    def __init__(self, events):
        self.events = list(events)

    async def play(self, day):
        playback, done, announced = Playback.restored(load_rulebook(), None), 0, False
        while True:
            for event in self.events[done:]:
                done += 1
                yield Step(playback, event, playback.step(event))
            if not announced:
                announced = True
                yield Step(playback, None, ())
            await asyncio.sleep(0.01)

    def recall(self, day):
        return None

    def remember(self, summary):
        pass


class Client:
    def __init__(self, url):
        self.url = url

    def open(self, path, headers=None):
        request = urllib.request.Request(self.url + path, headers=headers or {})
        try:
            return DIRECT.open(request, timeout=120)
        except urllib.error.HTTPError as error:
            return error

    def get(self, path, headers=None):
        with self.open(path, headers) as answer:
            return answer.status, answer.read()

    def view(self, view, /, **query):
        """Asks again while a period is still being replayed, as the page does."""
        while True:
            status, body = self.get(f"/api/{view}?{urlencode(query)}")
            assert status == 200, body
            answer = json.loads(body)
            if answer["about"]["days_read"] == answer["about"]["days_wanted"]:
                return answer["view"]

    def error(self, view, /, **query):
        status, body = self.get(f"/api/{view}?{urlencode(query)}")
        assert status == 400, body
        return json.loads(body)["error"]


def events_in(stream, count):
    """The next server-sent events that have data, as dicts of their fields."""
    found, fields = [], {}
    while len(found) < count:
        line = stream.readline().decode()
        assert line, "the stream ended"
        if line != "\n":
            name, _, value = line.removesuffix("\n").partition(": ")
            fields[name] = json.loads(value) if name == "data" else value
        else:
            found += [fields] * ("data" in fields)
            fields = {}
    return found


@contextmanager
def serving(history, token=None, port=0):
    loop = asyncio.new_event_loop()

    def run():
        with suppress(asyncio.CancelledError):
            loop.run_until_complete(task)
        loop.run_until_complete(loop.shutdown_default_executor())
        loop.close()

    with access.listen("127.0.0.1", port, "port") as listener:
        client = Client(access.url_of(listener))
        task = loop.create_task(server.serve(history, listener, access.guards(listener, token)))
        thread = threading.Thread(target=run)
        thread.start()
        try:
            yield client
        finally:
            loop.call_soon_threadsafe(task.cancel)
            thread.join()


@contextmanager
def serving_log(path, token=None):
    with LogHistory([path], load_rulebook()) as history, serving(history, token) as client:
        yield client


def panel(view, name):
    (found,) = (each for each in view["panels"] if each["id"] == name)
    return found


def rows(view, name, *labels):
    """The named columns of a table."""
    table = panel(view, name)
    places = [[each["label"] for each in table["columns"]].index(label) for label in labels]
    return [tuple(row[at] for at in places) for row in table["rows"]]


def series(view, name):
    return {each["name"]: each["values"] for each in panel(view, name)["series"]}


def figures(view):
    return {each["label"]: each["value"] for each in view["figures"]}
