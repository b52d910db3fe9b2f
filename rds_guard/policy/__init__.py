"""The guard's settings: `Policy`, its validation, its file, and its calibration."""

from rds_guard.models import Peer
from rds_guard.policy.policy import Policy
from rds_guard.policy.values import MAX_SAMPLES, Handler, Parameter, Reroute, action_of

__all__ = ["MAX_SAMPLES", "Handler", "Parameter", "Peer", "Policy", "Reroute", "action_of"]
