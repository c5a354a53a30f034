"""Answers that are slow to find, and that the test which needs them is not about.

Each is stored under a digest of all that went into it. For any other question the answer is found
afresh, so an outdated record costs time and never decides a test. `pytest --record` stores what is
missing.
"""

import hashlib
import json
import re

from paths import FIXTURES

FOLDER = FIXTURES / "recorded"
recording = False


def recorded(kind, question, find):
    """What `find()` gives, which like the `question` must be plain JSON."""
    # The last digits of a computed chance can differ between machines.
    text = re.sub(r"\d\.\d{9,}(e-\d+)?", lambda n: f"{float(n[0]):.8g}", json.dumps(question))
    path = FOLDER / f"{kind}-{hashlib.sha256(text.encode()).hexdigest()[:20]}.json"
    if path.exists():
        return json.loads(path.read_text("utf-8"))
    answer = json.dumps(find(), separators=(",", ":"))
    if recording:
        FOLDER.mkdir(exist_ok=True)
        path.write_text(f"{answer}\n", "utf-8")
    return json.loads(answer)
