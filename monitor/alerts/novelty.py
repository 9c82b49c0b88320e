"""Novelty detection: an elliptic envelope round the fingerprints that an asset began with."""

import math
from operator import add

import msgspec
import numpy as np
from msgspec.structs import replace

from monitor.alerts.fingerprint import TRAITS, fingerprint
from prognosis.arrays import FloatArray

_PULSES_PER_FINGERPRINT = 100
_BASELINE_FINGERPRINTS = 20
_TYPICAL_FINGERPRINTS = 16
_ENVELOPE_SIGMAS = 5.0


class Envelope(msgspec.Struct, frozen=True, array_like=True):
    """A centre and a precision matrix, as little-endian float32."""

    learned_ns: int
    centre: bytes
    precision: bytes


class PatternWatch(msgspec.Struct, frozen=True, array_like=True):
    """Pools pulses into fingerprints, learns from the first ones, and scores the rest.

    `novelty` is the Mahalanobis distance of the fingerprint that the latest acquisition completed,
    1 on the envelope, and `trait` is the index of what had moved most.
    """

    pool: tuple[float, ...] = ()
    samples: bytes = b""
    envelope: Envelope | None = None
    novelty: float | None = None
    trait: int = 0

    def added(self, sums: tuple[float, ...], time_ns: int) -> "PatternWatch":
        """With the pulses of one more acquisition, given as the sums of its outline."""
        pool = tuple(map(add, self.pool, sums)) if self.pool and sums else self.pool or sums
        if not pool or pool[0] < _PULSES_PER_FINGERPRINT:
            return replace(self, pool=pool, novelty=None)
        traits = fingerprint(pool)
        if self.envelope is None:
            samples = self.samples + _pack(traits)
            if len(_unpack(samples)) < _BASELINE_FINGERPRINTS:
                return PatternWatch(samples=samples)
            return PatternWatch(envelope=learn_envelope(_unpack(samples), time_ns))
        shift = traits - _unpack(self.envelope.centre)[0]
        parts = shift * (_unpack(self.envelope.precision) @ shift)
        novelty = math.sqrt(max(sum(parts.tolist()), 0.0))
        return PatternWatch(envelope=self.envelope, novelty=novelty, trait=int(parts.argmax()))


def learn_envelope(fingerprints: FloatArray, time_ns: int) -> Envelope:
    """An envelope that a change must leave by more than both the scatter and the tolerance.

    The least typical fingerprints are left out, in case a disturbance met the baseline. Few remain
    for so many traits, so their covariance is shrunk after Ledoit and Wolf.
    """
    from sklearn.covariance import LedoitWolf

    oddness = np.linalg.norm(fingerprints - np.median(fingerprints, axis=0), axis=1)
    typical = fingerprints[np.argsort(oddness, kind="stable")[:_TYPICAL_FINGERPRINTS]]
    model = LedoitWolf(store_precision=False).fit(typical.astype(np.float64))
    precision = np.linalg.inv(_ENVELOPE_SIGMAS**2 * model.covariance_ + np.eye(len(TRAITS)))
    return Envelope(time_ns, _pack(model.location_), _pack(precision))


def _pack(rows: FloatArray) -> bytes:
    return rows.astype("<f4").tobytes()


def _unpack(rows: bytes) -> FloatArray:
    return np.frombuffer(rows, "<f4").reshape(-1, len(TRAITS))
