"""The harness' end of the UDP link, against a socket that the test works by hand."""

import math
import select
import socket
import struct
from concurrent.futures import ThreadPoolExecutor
from time import monotonic
from types import SimpleNamespace

import pytest

from fmuvehicle.description.errors import InputError
from fmuvehicle.lab.hil import udp
from fmuvehicle.lab.hil.controller import Packets
from fmuvehicle.lab.hil.udp import UdpController, socket_address


def packet(kind, sequence=0, values=(), version=1, time=0.0):
    """As the manual gives it."""
    return struct.pack(f"<4sBBHQd{len(values)}d", b"FMUV", version, kind, len(values), sequence, time, *values)


LAYOUT = packet(2) + b"vx yaw_rate;brake_torque_fl"


@pytest.fixture
def peer():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as end:
        end.bind(("127.0.0.1", 0))
        end.settimeout(60)
        yield end


def greeted(peer, layout, **options):
    with ThreadPoolExecutor(1) as thread:
        controller = thread.submit(UdpController, str(peer.getsockname()[1]), **options)
        hello, harness = peer.recvfrom(100)
        assert hello == packet(1)
        peer.connect(harness)
        peer.send(layout)
        return controller.result()


@pytest.fixture
def link(peer):
    with greeted(peer, LAYOUT, patience=60) as controller:
        yield controller


def deliver(peer, link, content):
    peer.send(content)
    assert select.select([link._socket], [], [], 60)[0]
    return link.collect(wait=False)


def next_of_kind(peer, kind):
    while (content := peer.recv(2048))[5] != kind:
        pass
    return content


def test_packets_are_as_documented(peer, link):
    assert (link.reads, link.writes) == (["vx", "yaw_rate"], ["brake_torque_fl"])
    link.measurement[:] = 20.0, -0.5
    link.publish(0.0)
    link.publish(0.001)
    assert next_of_kind(peer, 3) == packet(3, 0, [20.0, -0.5])
    assert next_of_kind(peer, 3) == packet(3, 1, [20.0, -0.5], time=0.001)
    link.__exit__()
    assert next_of_kind(peer, 5) == packet(5)


def test_late_lost_and_repeated_answers_are_counted_and_the_newest_holds(peer, link):
    for step in range(4):
        link.publish(step / 1000)
    assert link.collect(wait=False) == math.inf
    assert (deliver(peer, link, packet(4, 2, [2.0])), link.command[0]) == (1, 2.0)
    assert (deliver(peer, link, packet(4, 1, [1.0])), link.command[0]) == (1, 2.0)
    assert (deliver(peer, link, packet(4, 3, [3.0])), link.command[0]) == (0, 3.0)
    assert (deliver(peer, link, packet(4, 3, [4.0])), link.command[0]) == (0, 3.0)
    assert link.packets() == Packets(sent=4, on_time=1, late=2, repeated=1, malformed=0)
    assert link.packets().lost == 1


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"nonsense",
        bytes(20_000),
        packet(4, 1, [1.0])[:-1],
        packet(4, 1, [1.0, 2.0]),
        packet(4, 1, [1.0], version=2),
        packet(3, 1, [1.0]),
        packet(4, 2, [1.0]),
        packet(4, 1, [math.nan]),
        packet(4, 1, [math.inf]),
    ],
    ids=["empty", "text", "huge", "cut", "too many", "version", "kind", "future", "nan", "infinite"],
)
def test_a_malformed_packet_is_counted_and_changes_nothing(peer, link, content):
    link.publish(0.0)
    deliver(peer, link, packet(4, 0, [7.0]))
    link.publish(0.001)
    assert (deliver(peer, link, content), link.command[0]) == (1, 7.0)
    assert link.packets() == Packets(sent=2, on_time=1, late=0, repeated=0, malformed=1)


def test_a_second_layout_and_answers_to_an_earlier_run_are_ignored(peer, link):
    link.publish(0.0)
    link.begin()
    link.publish(0.0)
    assert deliver(peer, link, LAYOUT) == deliver(peer, link, packet(4, 0, [7.0])) == math.inf
    assert link.packets() == Packets(sent=1, on_time=0, late=0, repeated=0, malformed=0)


def test_lock_step_gives_a_silent_controller_up_once_and_takes_it_back(peer, link, monkeypatch):
    waits = []
    with monkeypatch.context() as patch:
        patch.setattr(select, "select", lambda *arguments: waits.append(arguments[-1]) or ([], [], []))
        for step in range(3):
            link.publish(step / 1000)
            link.wait()
            assert link.collect(wait=True) == math.inf
    assert [seconds for seconds in waits if seconds] == [60]
    deliver(peer, link, packet(4, 2, [1.0]))
    link.publish(0.003)
    peer.send(packet(4, 3, [2.0]))
    link.wait()
    assert (link.collect(wait=True), link.command[0]) == (0, 2.0)


def test_an_answer_counts_once_whether_it_comes_before_the_fetch_or_after(peer, link):
    for number, early in enumerate([True, False, True]):
        link.publish(number / 1000)
        if not early:
            link.fetch()
        peer.send(packet(4, number, [10.0 + number]))
        assert select.select([link._socket], [], [], 60)[0]
        if early:
            link.fetch()
        assert (link.collect(wait=False), link.command[0]) == (0, 10.0 + number)
    assert link.packets() == Packets(sent=3, on_time=3, late=0, repeated=0, malformed=0)


def test_lock_step_waits_on_past_packets_that_are_no_answer(peer, link, monkeypatch):
    readable = select.select

    def answer_when_waited_for(*arguments):
        peer.send(packet(4, 0, [7.0]))
        return readable(*arguments)

    link.publish(0.0)
    peer.send(b"nonsense")
    link.wait()
    monkeypatch.setattr(select, "select", answer_when_waited_for)
    assert (link.collect(wait=True), link.command[0], link.packets().malformed) == (0, 7.0, 1)


def test_a_controller_that_never_answers_is_named(peer):
    port = peer.getsockname()[1]
    with pytest.raises(InputError, match=rf"127\.0\.0\.1:{port}: did not answer .* start it first"):
        UdpController(str(port), patience=0.05)


def test_another_version_is_named(peer, monkeypatch):
    pauses = []  # the pause after a wrong answer uses up all the patience
    clock = SimpleNamespace(monotonic=lambda: monotonic() + 60 * len(pauses), sleep=pauses.append)
    monkeypatch.setattr(udp, "time", clock)
    with pytest.raises(InputError, match="has version 9, and this release speaks version 1"):
        greeted(peer, packet(2, version=9) + b"vx;", patience=60)


def test_a_port_in_use_is_refused(peer):
    port = str(peer.getsockname()[1])
    with pytest.raises(InputError, match=r"--listen.*free local port"):
        UdpController(port, listen=port)


@pytest.mark.parametrize("text", ["", "0", "65536", "port", "127.0.0.1", "::1:5", "-1", "9" * 5000])
def test_bad_addresses_are_refused(text):
    with pytest.raises(InputError, match="needs a port"):
        socket_address(text, "--controller")
