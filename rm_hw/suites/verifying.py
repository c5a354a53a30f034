"""One verdict for all the encoded circuits of a suite."""

from dataclasses import replace

from rm_hw.analysis.verification.verdict import Verdict, combined
from rm_hw.analysis.verification.verifier import verify
from rm_hw.suites.suite import MAIN, ONE_T, TWO_COPIES, Suite


def verify_suite(suite: Suite, faults: int | None = None) -> Verdict:
    verdicts = {name: verify(experiment, faults) for name, experiment in suite.experiments.items()}
    if suite.is_lone:
        return verdicts[suite.members[0].name]
    whole = combined(verdicts.values())
    if not suite.is_benchmark:
        return whole
    # Every sequence is tried from the same six inputs, so the scope of one is that of all.
    main = combined(verdicts[member.name] for member in suite.groups[MAIN])
    kinds = {ONE_T: "the single T", TWO_COPIES: "the two copies"}
    alone = " and ".join(name for group, name in kinds.items() if group in suite.groups)
    remark = f"This covers {len(verdicts)} encoded circuits, and not the baselines."
    if alone:
        remark += f" For {alone}, only one input was tried."
    failing = [name for name, verdict in verdicts.items() if not verdict]
    where = f" The circuits that fail: {', '.join(failing)}."
    reason = whole.reason and whole.reason + where
    return replace(whole, reason=reason, bases=main.bases, _scopes=main._scopes, _remarks=(remark,))
