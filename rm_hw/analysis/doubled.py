"""What would come of twice a calibration's noise. Real chips have done about that much worse."""

from collections.abc import Collection
from typing import Any, NamedTuple

from rm_hw.analysis.prediction import predict
from rm_hw.analysis.statistics import Estimate, estimate_json
from rm_hw.annotated import AnnotatedCircuit
from rm_hw.noise.model import NoiseModel, doubled


class Doubled(NamedTuple):
    """The prediction under `device:2`. Its `error` is None if no result can show one."""

    kept_share: Estimate
    error: Estimate | None
    error_name: str

    @staticmethod
    def of(experiments: Collection[AnnotatedCircuit], noise: NoiseModel) -> "Doubled | None":
        """Predicts one program in some bases. It gives None unless the noise is plain `device`."""
        if not (stronger := doubled(noise)):
            return None
        prediction = predict(experiments, stronger)
        if prediction.logical_error is None:
            return Doubled(prediction.kept_share, None, "")
        return Doubled(prediction.kept_share, prediction.logical_error, prediction.error_name)

    def __str__(self) -> str:
        text = f"With twice the noise (device:2), {100 * self.kept_share.value:.3g}% would be kept"
        if self.error is None:
            return f"{text}."
        value, low, high = self.error
        amount = f"{value:.1e} ({low:.1e} to {high:.1e})" if low > 0 else f"below {high:.1e}"
        return f"{text}, and the {self.error_name} would be {amount}."


def doubled_json(prediction: Doubled | None) -> dict[str, Any]:
    if prediction is None:
        return {"doubled": None}
    return {
        "doubled": estimate_json("kept_share", prediction.kept_share)
        | estimate_json("error", prediction.error)
    }
