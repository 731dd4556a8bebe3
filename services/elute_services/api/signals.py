"""An integrated run's signal, reduced to the size of a screen."""

from elute.traces.drawing import keep_extremes
from elute_schemas.errors import ConflictError, InputError
from elute_schemas.kinds import CONTRACTS
from elute_schemas.plots import Signal, SignalRequest
from elute_schemas.traces import TraceResult
from elute_services.api.decimation import scans_within
from elute_store.catalogue import results
from elute_store.catalogue.runs import get_run
from elute_store.files import records
from elute_store.store import Store


def load_signal(store: Store, run_id: str, wanted: SignalRequest) -> Signal:
    """One channel as it was integrated, less any blank and spikes."""
    with store.catalogue.read() as tx:
        run = get_run(tx, run_id)
        if run.kind != "trace":
            raise ConflictError("not_a_trace", f"Run {run_id} is {CONTRACTS[run.kind].noun}. Ask for its result.")
        version = results.resolve_version(run, wanted.version)
    outcome = records.read_outcome(results.load_result_file(store, run_id, version))
    assert isinstance(outcome.result, TraceResult)
    channels = outcome.result.channels
    number = next((at for at, channel in enumerate(channels) if wanted.signal in (None, channel.signal)), None)
    if number is None:
        names = ", ".join(str(channel.signal) for channel in channels)
        raise InputError("no_such_signal", f"Run {run_id} has no channel {wanted.signal!r}. It has: {names}.")
    time, values = (outcome.arrays[f"channels/{number}/{name}"].values for name in ("time", "signal"))
    shown = scans_within(time, wanted)
    kept = shown.start + keep_extremes(values[shown], wanted.points)
    channel = channels[number]
    return Signal(signal=channel.signal, unit=channel.unit, time_min=time[kept].tolist(), values=values[kept].tolist())
