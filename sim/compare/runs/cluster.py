"""Running jobs on a Dask cluster that someone else has started."""

import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError
from dataclasses import replace
from typing import Any

from dispatcher.cli.logs import log
from dispatcher.model.errors import InputError
from sim.compare.runs.build import differences_from, this_build
from sim.compare.runs.job import Failure, Job, Result, run

_SAME_EVERYWHERE = "Install the same dispatcher[dask] and libraries on the scheduler and every worker."


def run_on_cluster(jobs: Sequence[Job], on_result: Callable[[Job, Result], None], address: str) -> None:
    with _connect(address) as client:
        try:
            _prepare_workers(client)
            _run_all(client, jobs, on_result)
        except (CancelledError, OSError) as error:
            raise InputError(
                f"The Dask scheduler at {address} is lost, or has dropped the work. "
                "Finished runs are kept: once it is back, the same command goes on from there."
            ) from error


def _connect(address: str) -> Any:
    try:
        import dask.config
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask. Add it with: pip install distributed") from None
    mend = "Give the address that `dask scheduler` prints, like tcp://10.0.0.5:8786."
    if not address.strip():  # Dask would start a cluster of its own
        raise InputError(f"--scheduler is empty. {mend}")
    log.info("connecting", scheduler=address)
    try:
        return Client(address, timeout=dask.config.get("distributed.comm.timeouts.connect"))
    except (OSError, ValueError, TypeError, RuntimeError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({error}). {mend}") from None


def _prepare_workers(client: Any) -> None:
    """One worker of each machine compiles the kernels, and the others find them on its disk."""
    from distributed.comm import get_address_host

    answers = client.run(differences_from, this_build(), on_error="return")
    for worker, answer in answers.items():
        if isinstance(answer, OSError):  # it has just died, which Dask deals with
            continue
        if answer:
            problem = f"has {answer}" if isinstance(answer, str) else f"cannot run dispatcher ({answer})"
            raise InputError(f"The Dask worker at {worker} {problem}. {_SAME_EVERYWHERE}")
    if not answers:
        log.warning("the cluster has no worker yet, so the runs wait for one")
        return
    log.info("preparing the workers: the first time, this takes about a minute", workers=len(answers))
    firsts = {get_address_host(worker): worker for worker in answers}.values()
    compiling = [client.submit(_compile, workers=[at], allow_other_workers=True, pure=False) for at in firsts]
    for future in compiling:
        if error := future.exception():
            cause = str(error).partition("\n")[0].partition(". ")[0]
            raise InputError(f"The Dask cluster cannot run dispatcher ({cause}). {_SAME_EVERYWHERE}")


def _run_all(client: Any, jobs: Sequence[Job], on_result: Callable[[Job, Result], None]) -> None:
    from distributed import as_completed

    with warnings.catch_warnings():
        # Dask advises `scatter` for a large map, but what is scattered dies with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        networks = {each: client.submit(bytes, each, pure=False) for each in {job.network for job in jobs}}
    futures = {
        client.submit(
            _replay, replace(job, network=b""), networks[job.network], pure=False, priority=-place
        ): job
        for place, job in enumerate(jobs)
    }
    for future in as_completed(futures):
        try:
            result = future.result()
        except (CancelledError, OSError):
            raise
        except Exception as error:  # as when a run has killed one worker after another
            result = Failure(f"{type(error).__name__}: {error}")
        on_result(futures[future], result)


def _compile() -> None:
    from dispatcher.planning.warm_up import warm_up

    warm_up()


def _replay(job: Job, network: bytes) -> Result:
    return run(replace(job, network=network))
