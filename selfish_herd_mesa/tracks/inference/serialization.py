"""The serializer of ``fit.json``. Every key here is part of the stored format."""

from typing import TYPE_CHECKING, Any

from .evidence import Gain, InferenceOutcome
from .power import PowerReplicate, SimulationParameters
from .smooth.verdict import BestForm, EdgeComparison, ResponseCurve

if TYPE_CHECKING:
    from .fit import Fit


def serialize_fit(fit: Fit) -> dict[str, Any]:
    """Return the content of ``fit.json``, with areas in the file's units."""
    smooth_test = fit.smooth_test
    best_form = smooth_test.best_form if smooth_test and fit.test == "smooth" else None
    curves_by_region = smooth_test.response_curves_by_region if smooth_test else {}
    edge_comparisons = smooth_test.edge_comparisons if smooth_test else {}
    parameters = fit.simulation_parameters
    return {
        "verdict": fit.verdict,
        "target_area": fit.target_area,
        "turning_point": fit.turning_point,
        "interval": list(fit.interval) if fit.interval else None,
        "borderline": fit.borderline,
        "carried_by": list(fit.carried_by),
        "doubts": fit.doubts,
        "hedges": fit.hedges,
        "test": fit.test,
        "steps": fit.steps,
        "best_form": _serialize_best_form(best_form) if best_form else None,
        "responses": _serialize_curves(fit.response_curves),
        "responses_by_place": {
            region: _serialize_curves(curves) for region, curves in curves_by_region.items()
        },
        "edge": {
            response: _serialize_edge_comparison(comparison)
            for response, comparison in edge_comparisons.items()
        },
        "contest": _serialize_outcome(fit.outcome) if fit.outcome else None,
        "control": _serialize_outcome(fit.control) if fit.control else None,
        "power": fit.power,
        "likeness": _serialize_simulation_parameters(parameters) if parameters else None,
        "planted": [_serialize_replicate(replicate) for replicate in fit.power_replicates],
    }


def _serialize_gain(gain: Gain) -> dict[str, float]:
    return {"nats": gain.nats, "z": gain.z}


def _serialize_best_form(form: BestForm) -> dict[str, Any]:
    return {
        "response": form.response,
        "manner": form.strategy,
        "vision_radius": form.vision_radius,
        "field_of_view": form.field_of_view,
        "reach": form.look_ahead_distance,
        "reaction_time": form.reaction_time,
    }


def _serialize_curves(curves: dict[str, ResponseCurve]) -> dict[str, Any]:
    return {
        response: {
            "areas": curve.areas.tolist(),
            "values": curve.values.tolist(),
            "errors": curve.half_widths.tolist(),
            "reaction": curve.reaction_time,
            "only_area": _serialize_gain(curve.area_gain),
            "only_distance": _serialize_gain(curve.distance_gain),
        }
        for response, curve in curves.items()
    }


def _serialize_edge_comparison(comparison: EdgeComparison) -> dict[str, Any]:
    return {
        "only_area": _serialize_gain(comparison.area_gain),
        "only_edge": _serialize_gain(comparison.edge_gain),
    }


def _serialize_outcome(outcome: InferenceOutcome) -> dict[str, Any]:
    profile = outcome.profile
    is_minimiser = outcome.minimiser_margin > 1
    return {
        "gains": {name: _serialize_gain(gain) for name, gain in outcome.gains.items()},
        "minimising": _serialize_gain(outcome.minimiser_gain) if is_minimiser else None,
        "best_of_each_half": list(profile.best_by_fold),
        "profile": {"area": profile.set_points.tolist(), "nats": profile.gains.tolist()},
    }


def _serialize_simulation_parameters(parameters: SimulationParameters) -> dict[str, Any]:
    return {
        "animals": parameters.animal_count,
        "duration": parameters.duration,
        "interval": parameters.frame_interval,
        "spacing": parameters.spacing,
        "pace": parameters.reference_speed,
        "polarisation": parameters.polarisation,
        "reaction_time": parameters.reaction_time,
        "jitter": parameters.jitter,
        "drift": parameters.drift,
        "drift_time": parameters.drift_time,
    }


def _serialize_replicate(replicate: PowerReplicate) -> dict[str, Any]:
    return {
        "target_area": replicate.target_area,
        "estimate": replicate.estimate,
        "z": replicate.z,
        "found": replicate.is_detected,
        "manner": replicate.strategy,
        "keenness": replicate.strength,
    }
