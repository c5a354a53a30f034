"""One verdict for all the encoded circuits of a suite."""

from dataclasses import replace

from rm_hw.analysis.verification.verdict import Verdict, combined
from rm_hw.analysis.verification.verifier import verify
from rm_hw.suites.suite import MAIN, ONE_T, TWO_COPIES, Suite


def verify_suite(suite: Suite, faults: int | None = None) -> Verdict:
    verdicts = {name: verify(experiment, faults) for name, experiment in suite.experiments.items()}
    whole = combined(verdicts.values())
    if not suite.is_benchmark:
        return whole
    # Every sequence is tried from the same six inputs, so the scope of one is that of all.
    main = combined(verdicts[member.name] for member in suite.groups[MAIN])
    alone = [m.name for m in suite.members if m.group in (ONE_T, TWO_COPIES)]
    copies = f" Tried from one input only: {', '.join(alone)}." * bool(alone)
    remark = f"This covers {len(verdicts)} encoded circuits, and not the baselines.{copies}"
    failing = [name for name, verdict in verdicts.items() if not verdict]
    where = f" The circuits that fail: {', '.join(failing)}."
    reason = whole.reason and whole.reason + where
    return replace(whole, reason=reason, bases=main.bases, _scopes=main._scopes, _remarks=(remark,))
