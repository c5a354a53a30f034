"""A stand-in for Nexus, beneath the real qnexus. Its requests are answered in this process."""

import base64
import json
import os
import re
import uuid
from collections import Counter
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from unittest import mock

import cirq
import httpx
import numpy as np

import rm_hw

# On import, qnexus would read the user's settings, and patch asyncio for the whole process.
with (
    mock.patch.dict(os.environ, NEXUS_CONFIG_FILE=os.devnull),
    mock.patch("nest_asyncio2.apply"),
):
    import qnexus.client

BACKEND = {"name": "fake", "version": "1", "device": {"nodes": [], "edges": []}, "gate_set": []}
BACKEND |= {f"supports_{n}": True for n in ("fast_feedforward", "reset", "midcircuit_measurement")}
WIDTH = 32


class Killed(BaseException):
    pass


def named(number):
    return str(uuid.UUID(int=number))


@dataclass
class Item:
    """`rows` are random bits, for as many of its shots as have run."""

    program: str
    asked: dict
    rows: np.ndarray
    id: str


@dataclass
class Taken:
    id: str
    name: str
    definition: dict
    items: list
    state: str
    share: list = field(default_factory=list)
    """Of each item's shots, how many have run. By default all of them, once it has completed."""

    def ran(self):
        shares = self.share or [self.state == "COMPLETED"] * len(self.items)
        return [item.rows[: int(share * len(item.rows))] for item, share in zip(self.items, shares)]


class FakeNexus:
    """`trouble` maps a step to an error or a status code. Each request has a step before its
    effect, and one after it. `fates` are the states of the next jobs.
    """

    def __init__(self):
        self.rng, self.made = np.random.default_rng(1), 0
        self.start_again()

    def start_again(self):
        self.taken, self.projects, self.programs, self.endings = [], {}, {}, []
        self.steps, self.trouble, self.unlisted, self.paths = 0, {}, set(), []

    def step(self):
        self.steps += 1
        if isinstance(trouble := self.trouble.pop(self.steps, None), BaseException):
            raise trouble
        return trouble

    def __call__(self, request):
        self.paths.append(f"{request.method} {request.url.path}")
        if not (code := self.step()):
            body = json.loads(request.content or "{}").get("data", {}).get("attributes")
            status, reply = self.answer(request.method, request.url.path, request.url.params, body)
            if not (code := self.step()):
                return httpx.Response(status, json=reply)
        return httpx.Response(code, json={"message": "the server says no"})

    def new_id(self):
        self.made += 1
        return named(self.made)

    def entry(self, id, name, **attributes):
        when = (datetime(2026, 1, 1, tzinfo=UTC) + timedelta(seconds=uuid.UUID(id).int)).isoformat()
        attributes |= {"name": name, "timestamps": {"created": when, "modified": when}}
        attributes |= {"contents_modified": when, "archived": False}
        links = {"project": {"data": {"id": next(iter(self.projects), id)}}}
        return {"id": id, "attributes": attributes, "relationships": links}

    def reply(self, data):
        projects = [self.entry(*each) | {"type": "project"} for each in self.projects.items()]
        return {
            "data": data,
            "included": [*projects, {"id": "", "type": "backend_snapshot", "attributes": BACKEND}],
        }

    def status(self, job):
        cost = sum(5 + len(rows) / 10 for rows in job.ran() if len(rows))
        detail = "an ion was lost" if job.state == "ERROR" else None
        return {"status": job.state, "message": "", "cost": cost, "error_detail": detail}

    def job(self, job):
        items = []
        for item, rows in zip(job.items, job.ran()):
            kind = "QSYS" if self.programs[item.program]["type"] == "qir" else "PYTKET"
            result = {"result_id": item.id, "result_type": kind} if len(rows) else {}
            items.append(item.asked | result | {"status": self.status(job)})
        definition = job.definition | {"items": items}
        entry = self.entry(
            job.id, job.name, job_type="execute", status=self.status(job), definition=definition
        )
        programs = [{"id": id, "type": own["type"]} for id, own in self.programs.items()]
        entry["relationships"]["programs"] = {"data": programs}
        return entry

    def take(self, body):
        items = []
        for asked in body["definition"]["items"]:
            assert asked["n_shots"] <= 10_000
            width = self.programs[asked["program_id"]]["width"]
            rows = self.rng.integers(2, size=(asked["n_shots"], width), dtype=np.uint8)
            items.append(Item(asked["program_id"], asked, rows, self.new_id()))
        state = self.endings.pop(0) if self.endings else "COMPLETED"
        self.taken.append(Taken(self.new_id(), body["name"], body["definition"], items, state))
        return self.job(self.taken[-1])

    def upload(self, kind, body):
        if kind == "qir":
            import pyqir

            bitcode = base64.b64decode(body["contents"])
            text = str(pyqir.Module.from_bitcode(pyqir.Context(), bitcode))
            width = int(re.search(r'"required_num_results"="(\d+)"', text)[1])
        else:
            width = sum(name.startswith("m") for name, _ in body["bits"])
        self.programs[id := self.new_id()] = {"type": kind, "body": body, "width": width}
        return self.entry(id, body["name"])

    def result(self, id, params):
        """pytket's has its bits in reverse, and Helios's comes in chunks of 16 shots."""
        ran = (pair for job in self.taken for pair in zip(job.items, job.ran()))
        item, rows = next(pair for pair in ran if pair[0].id == id)
        kind, width = self.programs[item.program]["type"], rows.shape[1]
        if kind == "qir":
            assert params["version"] == "4"
            if not len(rows := rows[16 * int(params["chunk_number"]) :][:16]):
                return 404, {}
            texts = ["".join(map(str, row)) for row in rows]
            shots = [
                [
                    (f"USER:INT:m{n // WIDTH}", int(t[n : n + WIDTH][::-1], 2))
                    for n in range(0, width, WIDTH)
                ]
                for t in texts
            ]
            attributes = {"results": shots}
        else:
            bits = [[f"m{n // WIDTH}", [n % WIDTH]] for n in range(width)][::-1]
            shots = {"width": width, "array": np.packbits(rows[:, ::-1], axis=1).tolist()}
            attributes = {"qubits": [], "bits": bits, "shots": shots}
        links = {"program": {"data": {"id": item.program, "type": kind}}}
        return 200, self.reply({"attributes": attributes, "relationships": links})

    def answer(self, method, path, params, body):
        _, _, kind, _, *rest = path.split("/")
        names, first_page = params.get_list("filter[name_exact]"), params.get("page[number]") == "0"
        if kind == "projects":
            if method == "POST":
                self.projects[id := self.new_id()] = body["name"]
                return 201, {"data": self.entry(id, body["name"])}
            found = [self.entry(*each) for each in self.projects.items() if each[1] in names]
            return 200, {"count": len(found)} if rest else {"data": found * first_page}
        if kind in ("circuits", "qir"):
            if method == "POST":
                return 201, {"data": self.upload(kind.removesuffix("s"), body)}
            return 200, self.reply(self.entry(rest[0], "program"))
        if kind.endswith("results"):
            return self.result(rest[-1], params)
        assert kind == "jobs"
        if not rest and method == "POST":
            assert body["job_type"] == "execute"
            return 202, {"data": self.take(body)}
        if not rest:
            listed = (job for i, job in enumerate(self.taken) if i not in self.unlisted)
            found = [self.job(job) for job in listed if job.name in names]
            return 200, self.reply(found[::-1] * first_page)
        if (job := next((job for job in self.taken if job.id == rest[0]), None)) is None:
            return 404, {}
        if rest[-1] == "cancel":
            job.state = "CANCELLED"
            return 202, {}
        return 200, self.status(job) if rest[-1] == "status" else self.reply(self.job(job))


def install(monkeypatch):
    """The library's own client, which would read the user's tokens, is never built."""
    service = FakeNexus()
    client = httpx.Client(base_url="http://127.0.0.1", transport=httpx.MockTransport(service))
    monkeypatch.setattr(qnexus.client, "_nexus_client", client)
    monkeypatch.setattr(qnexus.client, "AuthHandler", None)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    return service


def saved_rows(folder):
    keys, saved = rm_hw.load(folder).keys, Counter()
    for path in folder.glob("results/[!.]*.json"):
        bits = np.hstack([cirq.read_json(path).measurements[key] for key in keys])
        saved.update(map(bytes, bits.astype(np.uint8)))
    return saved


def assert_holds_just_what_was_run(folder, service):
    ran = Counter(bytes(row) for job in service.taken for rows in job.ran() for row in rows)
    assert ran and saved_rows(folder) == ran
