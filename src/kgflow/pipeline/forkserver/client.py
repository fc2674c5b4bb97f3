"""`python -I -S client.py ARGUMENTS` acts as `kgflow ARGUMENTS`, but has the run's fork server do the work.

It sends its standard streams, arguments, folder and environment. It is told the job's process id, and then its exit
status. Every job starts this file, so it imports only built-in modules: `socket` and `signal` would double its time.
"""

import _signal  # type: ignore[import-not-found]
import _socket
import marshal
import os
import sys

ADDRESS_VARIABLE = "KGFLOW_WARM_ADDRESS"
_INT = 4  # bytes
_LOST = -_signal.SIGKILL


def pack(*numbers: int) -> bytes:
    return b"".join(number.to_bytes(_INT, sys.byteorder, signed=True) for number in numbers)


def is_own(connection: _socket.socket) -> bool:
    """Whether the other end belongs to this user. Anyone on the machine can reach an abstract address."""
    credentials = connection.getsockopt(_socket.SOL_SOCKET, _socket.SO_PEERCRED, 3 * _INT)  # process, user, group
    return int.from_bytes(credentials[_INT : 2 * _INT], sys.byteorder) == os.geteuid()


def receive_number(connection: _socket.socket) -> int | None:
    try:
        data = connection.recv(_INT, _socket.MSG_WAITALL)
    except OSError:
        return None
    return int.from_bytes(data, sys.byteorder, signed=True) if len(data) == _INT else None


def _start_job(connection: _socket.socket) -> int | None:
    """The job's process id, or None if the fork server did not take it."""
    request = marshal.dumps((sys.argv[1:], os.getcwd(), dict(os.environ)))  # noqa: PTH109
    try:
        connection.connect(f"\0{os.environ[ADDRESS_VARIABLE]}")
        if not is_own(connection):
            return None
        connection.sendmsg([b"\0"], [(_socket.SOL_SOCKET, _socket.SCM_RIGHTS, pack(0, 1, 2))])
        connection.sendall(pack(len(request)) + request)
    except (KeyError, OSError):
        return None
    return receive_number(connection)


def main() -> int:
    if _signal.getsignal(_signal.SIGINT) != _signal.SIG_IGN:
        _signal.signal(_signal.SIGINT, _signal.SIG_DFL)  # no traceback
    connection = _socket.socket(_socket.AF_UNIX)
    job = _start_job(connection)
    if job is None:
        os.execv(sys.executable, [sys.executable, "-P", "-m", "kgflow", *sys.argv[1:]])

    def pass_on(number: int, frame: object) -> None:
        try:  # noqa: SIM105
            os.kill(job, number)
        except ProcessLookupError:
            pass

    for number in (_signal.SIGINT, _signal.SIGTERM):
        _signal.signal(number, pass_on)
    status = receive_number(connection)
    status = _LOST if status is None else status
    if status == -_signal.SIGKILL:
        print("The job was killed, perhaps for lack of memory.", file=sys.stderr)
    elif status < 0:
        print(f"The job was ended by a signal: {_signal.strsignal(-status)}.", file=sys.stderr)
    return status if status >= 0 else 128 - status  # as a shell reports a signal


if __name__ == "__main__":
    os._exit(main())
